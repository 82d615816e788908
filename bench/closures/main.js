const ROUNDS = 1500000;

const adder = (amount) => (x) => x + amount;

function counter() {
  let count = 0;
  return (step) => (count += step);
}

const compose = (first, second) => (x) => second(first(x));

function main() {
  const steps = [adder(1), counter(), adder(2), counter()];
  let total = 0;
  for (let round = 1; round <= ROUNDS; round++) {
    steps[round % 4] = compose(adder(round % 7), counter());
    for (const step of steps) total = (total + step(round % 100)) % 1000003;
  }
  console.log(total);

  const numbers = Array.from({ length: 1000 }, (_, k) => k + 1);
  let sum = 0;
  for (let round = 1; round <= 5000; round++) {
    sum += numbers.map((n) => n * round).filter((n) => n % 3 === 0).reduce((all, n) => all + (n % 1000), 0);
  }
  console.log(sum);
}

main();
