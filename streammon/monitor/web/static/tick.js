// A hidden tab's own timers may fire only once a minute. A worker's go on.
setInterval(() => postMessage(null), 250);
