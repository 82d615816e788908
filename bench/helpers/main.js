const BALLS = 200, TICKS = 60000, SIDE = 1000;

function absolute(n) { return n < 0 ? -n : n; }
function clamp(n, lo, hi) { return n < lo ? lo : n > hi ? hi : n; }
function outside(n) { return n < 0 || n > SIDE; }
function bounce(speed, place) { return outside(place) ? -speed : speed; }
function distance(x, y) { return absolute(x - SIDE / 2) + absolute(y - SIDE / 2); }

const xs = [], ys = [], dxs = [], dys = [];
for (let k = 0; k < BALLS; k++) {
  xs.push((k * 37) % SIDE);
  ys.push((k * 91) % SIDE);
  dxs.push((k % 13) + 1);
  dys.push((k % 7) + 1);
}

let near = 0;
for (let tick = 1; tick <= TICKS; tick++) {
  for (let k = 0; k < BALLS; k++) {
    const x = xs[k] + dxs[k], y = ys[k] + dys[k];
    dxs[k] = bounce(dxs[k], x);
    dys[k] = bounce(dys[k], y);
    xs[k] = clamp(x, 0, SIDE);
    ys[k] = clamp(y, 0, SIDE);
    if (distance(x, y) < 200) near++;
  }
}
console.log(near);
