const SIDE = 120, GENERATIONS = 400;

function neighbours(grid, y, x) {
  let count = 0;
  for (let dy = -1; dy <= 1; dy++) {
    for (let dx = -1; dx <= 1; dx++) count += grid[(y + dy + SIDE) % SIDE][(x + dx + SIDE) % SIDE];
  }
  return count - grid[y][x];
}

function advance(grid) {
  const next = [];
  for (let y = 0; y < SIDE; y++) {
    const row = [];
    for (let x = 0; x < SIDE; x++) {
      const around = neighbours(grid, y, x);
      row.push(around === 3 || (around === 2 && grid[y][x] === 1) ? 1 : 0);
    }
    next.push(row);
  }
  return next;
}

let world = [], seed = 3;
for (let y = 0; y < SIDE; y++) {
  const cells = [];
  for (let x = 0; x < SIDE; x++) {
    seed = (seed * 48271) % 2147483647;
    cells.push((seed % 2) | 0);
  }
  world.push(cells);
}
for (let generation = 0; generation < GENERATIONS; generation++) world = advance(world);
console.log(world.flat().reduce((all, cell) => all + cell, 0));
