const WORDS = 60, LENGTH = 120;

function distance(left, right) {
  let above = [], current = [];
  for (let k = 0; k <= right.length; k++) {
    above.push(k);
    current.push(0);
  }
  for (let y = 1; y <= left.length; y++) {
    current[0] = y;
    for (let x = 1; x <= right.length; x++) {
      const cost = left[y - 1] === right[x - 1] ? 0 : 1;
      current[x] = Math.min(Math.min(above[x], current[x - 1]) + 1, above[x - 1] + cost);
    }
    [above, current] = [current, above];
  }
  return above[right.length];
}

const words = [];
let seed = 5;
for (let k = 0; k < WORDS; k++) {
  let word = "";
  for (let n = 0; n < LENGTH; n++) {
    seed = (seed * 48271) % 2147483647;
    word += "acgt"[seed % 4];
  }
  words.push(word);
}
let total = 0;
for (const first of words) for (const second of words) total += distance(first, second);
console.log(total);
