// A model has no name for y. For a fit started in this tab, the page remembers the column's.

const item = (jobId) => `shapefit-y-of-${jobId}`;

export const rememberY = (jobId, name) => sessionStorage.setItem(item(jobId), name);

export const yNameOf = (model) => sessionStorage.getItem(item(model.job_id)) ?? "y";
