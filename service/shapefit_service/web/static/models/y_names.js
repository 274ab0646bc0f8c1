// Remembers the name of y for fits started in this tab, since a model has none.

const item = (jobId) => `shapefit-y-of-${jobId}`;

export const rememberY = (jobId, name) => sessionStorage.setItem(item(jobId), name);

export const yNameOf = (model) => sessionStorage.getItem(item(model.job_id)) ?? "y";
