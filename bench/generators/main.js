const DISCS = 22;

function* moves(discs, source, target, spare) {
  if (discs > 1) yield* moves(discs - 1, source, spare, target);
  yield source * 3 + target;
  if (discs > 1) yield* moves(discs - 1, spare, target, source);
}

let count = 0, digest = 0;
for (const move of moves(DISCS, 0, 2, 1)) {
  count++;
  digest = (digest * 31 + move) % 1000003;
}
console.log(count);
console.log(digest);
