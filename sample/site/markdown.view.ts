import { Lexer, type MarkedToken, type Token } from 'marked';
import { type Html, html } from './html.js';

/** Headings, lists, emphasis and links. Any other Markdown, and all HTML, is shown as it was typed. */
export function markdownView(source: string): Html {
  return tokensView(Lexer.lex(source));
}

function tokensView(tokens: Token[]): Html {
  return html`${(tokens as MarkedToken[]).map(tokenView)}`;
}

function tokenView(token: MarkedToken): Html | string {
  switch (token.type) {
    case 'heading':
      return html`<h3>${tokensView(token.tokens)}</h3>`;
    case 'paragraph':
      return html`<p>${tokensView(token.tokens)}</p>`;
    case 'list': {
      const items = token.items.map((item) => html`<li>${tokensView(item.tokens)}</li>`);
      return token.ordered
        ? html`<ol>
            ${items}
          </ol>`
        : html`<ul>
            ${items}
          </ul>`;
    }
    case 'strong':
      return html`<strong>${tokensView(token.tokens)}</strong>`;
    case 'em':
      return html`<em>${tokensView(token.tokens)}</em>`;
    case 'link':
      return /^(\/|https?:)/.test(token.href)
        ? html`<a href="${token.href}">${tokensView(token.tokens)}</a>`
        : token.raw;
    case 'text':
      return token.tokens ? tokensView(token.tokens) : token.text;
    default:
      return token.raw;
  }
}
