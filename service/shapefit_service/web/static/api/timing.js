// Timing helpers: a sleep that heeds an abort signal, and the coalescing of repeated calls.

/** Waits, and then resolves to whether the signal is still not aborted. */
export function sleep(milliseconds, signal) {
  return new Promise((resolve) => setTimeout(() => resolve(!signal.aborted), milliseconds));
}

/** Wraps `task` so that runs never overlap. All calls during a run make one more run. */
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
