const SIDE = 300, SEARCHES = 50;

const walls = [];
let seed = 29;
for (let k = 0; k < SIDE * SIDE; k++) {
  seed = (seed * 48271) % 2147483647;
  walls.push(seed % 4 === 0);
}
const across = [1, -1, 0, 0], down = [0, 0, 1, -1];

function reachable(start) {
  const seen = new Set([start]), queue = [start];
  for (let head = 0; head < queue.length; head++) {
    const cell = queue[head];
    for (let way = 0; way < 4; way++) {
      const x = (cell % SIDE) + across[way], y = ((cell / SIDE) | 0) + down[way];
      if (x < 0 || y < 0 || x >= SIDE || y >= SIDE) continue;
      const next = y * SIDE + x;
      if (!walls[next] && !seen.has(next)) {
        seen.add(next);
        queue.push(next);
      }
    }
  }
  return seen.size;
}

let total = 0;
for (let search = 1; search <= SEARCHES; search++) total += reachable(search * 1733);
console.log(total);
