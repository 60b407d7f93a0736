import { NO_TRAITS, PLACEHOLDER, type Span, type Traits, traitsKey } from '../blocks.js';
import { checkBound } from '../bounds.js';

/** Collects the spans of one block. Text with equal traits is joined, however the source had divided it. */
export class SpanWriter {
  readonly spans: Span[] = [];
  private cellCount = 0;
  private isAtLineStart = true;
  /** A space or a line break that counts only if something follows it. */
  private waiting?: Span;

  exact(text: string, traits: Traits): void {
    if (text === '') return;
    if (text.startsWith('\n') && this.waiting?.text === ' ') this.waiting = undefined;
    this.write({ kind: 'text', text, traits });
    this.isAtLineStart = text.endsWith('\n');
  }

  /** Writes text by HTML's rules for white space. */
  collapsed(text: string, traits: Traits): void {
    const spaced = text.replace(/[ \t\n\r\f]+/g, ' ');
    if (spaced.startsWith(' ')) this.space(traits);
    this.exact(spaced.replace(/^ | $/g, ''), traits);
    if (spaced.endsWith(' ')) this.space(traits);
  }

  object(name: string, traits: Traits): void {
    this.write({ kind: 'object', text: PLACEHOLDER, traits, name });
    this.isAtLineStart = false;
  }

  cell(traits: Traits): void {
    checkBound('cells', ++this.cellCount);
    this.waiting = undefined;
    this.write({ kind: 'cell', text: PLACEHOLDER, traits });
    this.isAtLineStart = true;
  }

  endLine(): void {
    if (this.isAtLineStart) return;
    this.waiting = { kind: 'text', text: '\n', traits: NO_TRAITS };
    this.isAtLineStart = true;
  }

  private space(traits: Traits): void {
    if (!this.isAtLineStart) this.waiting ??= { kind: 'text', text: ' ', traits };
  }

  private write(span: Span): void {
    if (this.waiting) this.append(this.waiting);
    this.waiting = undefined;
    this.append(span);
  }

  private append(span: Span): void {
    const last = this.spans.at(-1);
    const continues =
      last?.kind === 'text' && span.kind === 'text' && traitsKey(last.traits) === traitsKey(span.traits);
    if (continues) last.text += span.text;
    else this.spans.push(span);
    checkBound('spans', this.spans.length);
  }
}
