const DEPTH = 16;

function build(depth) {
  if (depth === 0) return { left: null, right: null };
  return { left: build(depth - 1), right: build(depth - 1) };
}

function count(node) {
  return node.left !== null && node.right !== null ? 1 + count(node.left) + count(node.right) : 1;
}

const lasting = build(DEPTH);
for (let depth = 4; depth <= DEPTH; depth += 4) {
  let nodes = 0;
  for (let round = 1; round <= 2 ** (DEPTH - depth + 5); round++) nodes += count(build(depth));
  console.log(nodes);
}
console.log(count(lasting));
