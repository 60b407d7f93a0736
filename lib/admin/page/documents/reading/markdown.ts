import { getDefaults, Lexer, Parser, type Token, Tokenizer, type TokensList } from 'marked';
import { type Budget, checkBound } from '../bounds.js';
import { readHtml } from './html.js';
import type { TreeElement } from './tree.js';

const STEPS_PER_RUN = 20;

/** The lexer scans this many characters in the time of one step. */
const SCANNED_PER_STEP = 50;

/** Markdown may hold HTML, so it goes through HTML. That is a string, and never reaches the page. */
export function readMarkdown(markdown: string, budget: Budget): TreeElement {
  budget.spend((countRescans(markdown) * markdown.length) / SCANNED_PER_STEP);
  const tokens = new BoundedLexer(budget).lex(markdown);
  return readHtml(Parser.parse(tokens), budget);
}

/** The lexer scans the rest of the text again for each unclosed comment, and for each quote that runs on without a ">". */
function countRescans(markdown: string): number {
  const afterComments = markdown.slice(markdown.lastIndexOf('-->') + 1);
  const unclosedComments = afterComments.split('<!--').length - 1;
  const runOnQuotes = markdown.match(/^ *>.*\r?\n *[^>\s]/gm)?.length ?? 0;
  return unclosedComments + runOnQuotes;
}

class BoundedLexer extends Lexer {
  private depth = 0;

  constructor(private readonly budget: Budget) {
    super({ ...getDefaults(), tokenizer: new BoundedTokenizer(budget) });
  }

  override blockTokens(source: string, tokens?: Token[], isClipped?: boolean): TokensList {
    return this.descend(source, () => super.blockTokens(source, tokens, isClipped) as TokensList);
  }

  override inlineTokens(source: string, tokens?: Token[]): Token[] {
    return this.descend(source, () => super.inlineTokens(source, tokens));
  }

  /** Short rows of a wide table are filled up with cells, each of which comes here. */
  override inline(source: string, tokens?: Token[]): Token[] {
    this.budget.spend(STEPS_PER_RUN);
    return super.inline(source, tokens);
  }

  private descend<Result>(source: string, lex: () => Result): Result {
    this.budget.spend(source.length);
    checkBound('depth', ++this.depth);
    const result = lex();
    this.depth--;
    return result;
  }
}

class BoundedTokenizer extends Tokenizer {
  constructor(private readonly budget: Budget) {
    super();
  }

  /** Each use of a reference is a copy of its address, however short the use is. */
  override reflink(...given: Parameters<Tokenizer['reflink']>): ReturnType<Tokenizer['reflink']> {
    const token = super.reflink(...given);
    if (token && token.type !== 'text') this.budget.spend(token.href.length + (token.title?.length ?? 0));
    return token;
  }
}
