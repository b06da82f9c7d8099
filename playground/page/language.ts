// Colours the source. The checker has no say in this, so it also works on text that does not parse.

import { HighlightStyle, StreamLanguage, syntaxHighlighting, type StringStream } from "@codemirror/language";
import { tags } from "@lezer/highlight";

const DECLARATION = /^(type|decl|proc|eqtype|exec|extern|fun|const)$/;
const KEYWORD =
  /^(case|if|then|else|let|impossible|send|recv|close|wait|assert|assume|pay|get|work|delay|tick|now|when|mod)$/;
const WORD = /^[\p{L}\d_$']+/u;

interface State {
  comments: number;
  /** For each open brace, whether it holds the labels of a choice, or else an expression. */
  braces: boolean[];
  /** In the value of a `fun`, a `const` or a `let`. */
  isInValue: boolean;
}

function comment(stream: StringStream, state: State): string {
  do {
    if (stream.match("(*")) state.comments++;
    else if (stream.match("*)")) state.comments--;
    else stream.next();
  } while (state.comments > 0 && !stream.eol());
  return "comment";
}

function word(stream: StringStream, state: State, isInExpression: boolean): string | null {
  const text = stream.current();
  const isLabel = state.braces.at(-1)
    ? stream.match(/^\s*:(?!\s*(nat|int|bool|float)\s*\.)/, false)
    : stream.match(/^\s*=>/, false) || /\w\.$/.test(stream.string.slice(0, stream.start));
  if (isLabel && !isInExpression) return "labelName";
  if (DECLARATION.test(text)) {
    Object.assign(state, { braces: [], isInValue: text === "fun" || text === "const" });
    return "definitionKeyword";
  }
  state.isInValue ||= text === "let" && state.braces.length === 0;
  return KEYWORD.test(text) ? "keyword" : null;
}

function token(stream: StringStream, state: State): string | null {
  const isInExpression = state.isInValue || state.braces.at(-1) === false;
  if (state.comments > 0 || stream.match("(*", false)) return comment(stream, state);
  if (stream.eatSpace()) return null;
  if (stream.match(/^%.*/)) return "comment";
  if (stream.match(/^#\w+[^%]*/)) return "meta";
  if (stream.match(/^"(\\.|[^"])*"?/) || stream.match(/^'(\\.\w*|[^\\\w])'/)) return "string";
  if (stream.match(/^\d[\w]*(\.\d\w*)?/)) return "number";
  if (stream.match(WORD)) return word(stream, state, isInExpression);
  if (!isInExpression && stream.match(/^(\(\)|\[\]|<>|[`○□◇])/)) return "modifier";
  if (stream.match(/^[+&⊕]\s*\{/)) state.braces.push(true);
  else if (stream.match("{")) state.braces.push(false);
  else if (stream.match("}")) state.braces.pop();
  else if (stream.next() === ";") state.isInValue = false;
  return null;
}

const language = StreamLanguage.define<State>({
  startState: () => ({ comments: 0, braces: [], isInValue: false }),
  token,
  languageData: { commentTokens: { line: "%" }, closeBrackets: { brackets: ["(", "[", "{"] } },
});

const colours = HighlightStyle.define([
  { tag: tags.comment, color: "#5f6b7a" },
  { tag: [tags.definitionKeyword, tags.meta], color: "#7a2e9e", fontWeight: "600" },
  { tag: tags.keyword, color: "#7a2e9e" },
  { tag: tags.labelName, color: "#1e7a46" },
  { tag: [tags.number, tags.string], color: "#9a4a00" },
  { tag: tags.modifier, color: "#1f5fa6", fontWeight: "600" },
]);

export const highlighting = [language, syntaxHighlighting(colours)];
