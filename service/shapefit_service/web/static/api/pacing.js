// When to ask the service.

/** Resolves, after the time, to whether the signal still allows going on. */
export function pause(milliseconds, signal) {
  return new Promise((resolve) => setTimeout(() => resolve(!signal.aborted), milliseconds));
}

/** Runs `task` once at a time. All the calls that come meanwhile make one more run. */
export function coalesced(task) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await task();
      }
    } finally {
      running = false;
    }
  };
}
