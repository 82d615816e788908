const ROUNDS = 300;

const isDigit = (c) => c >= "0" && c <= "9";
const isLetter = (c) => (c >= "a" && c <= "z") || c === "_";

function tokensOf(text) {
  const tokens = [];
  let at = 0;
  while (at < text.length) {
    const c = text[at], start = at;
    at++;
    if (c === " " || c === "\n") continue;
    if (isDigit(c)) {
      while (at < text.length && isDigit(text[at])) at++;
    } else if (isLetter(c)) {
      while (at < text.length && (isLetter(text[at]) || isDigit(text[at]))) at++;
    }
    tokens.push(text.slice(start, at));
  }
  return tokens;
}

let source = "";
for (let k = 1; k <= 1500; k++) source += `let value_${k} = (total + ${k * 7919}) * rate;\n`;
let count = 0, keywords = 0;
for (let round = 0; round < ROUNDS; round++) {
  for (const token of tokensOf(source)) {
    count++;
    if (token === "let") keywords++;
  }
}
console.log(count);
console.log(keywords);
