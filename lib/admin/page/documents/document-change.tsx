import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { say } from '../say.js';
import {
  type Comparison,
  compareDocuments,
  compareShortTexts,
  compareSources,
} from './comparing/compare-values.js';
import { piecesOf, type Row } from './comparing/rows.js';
import { type DocumentFormat, LONGEST_SHORT_TEXT } from './format.js';
import { isBlank } from './reading/read-document.js';
import { sourceText } from './reading/source.js';
import { MarkedText } from './showing/marked-text.js';
import { BlankValue, ReadableValue, SourceValue } from './showing/one-value.js';
import { FoldedRows } from './showing/row-list.js';
import { WithSource } from './showing/with-source.js';

interface Values {
  from: unknown;
  to: unknown;
}

export interface DocumentChangeProps extends Values {
  format: DocumentFormat;
  /** The stored values, if `from` and `to` were made from them. */
  source?: Values;
}

/** What changed between two values, as readable text. */
export function DocumentChange({ format, from, to, source }: DocumentChangeProps): VNode {
  const isShortChange = format === 'text' && isShortText(from) && isShortText(to) && from !== to;
  if (isShortChange && !source) return <ShortChange from={from} to={to} />;
  return <LongChange format={format} from={from} to={to} source={source} />;
}

function isShortText(value: unknown): boolean {
  return isBlank(value) || (typeof value === 'string' && value.length <= LONGEST_SHORT_TEXT);
}

function ShortChange({ from, to }: Values): VNode {
  const row = useMemo(() => compareShortTexts(String(from ?? ''), String(to ?? '')), [from, to]);
  return (
    <div class="doc doc-short" dir="auto">
      {isBlank(from) && <BlankValue value={from} />}
      {isBlank(from) && ' → '}
      {row && <MarkedText pieces={piecesOf(row)} folds={false} />}
      {isBlank(to) && !isBlank(from) && ' → '}
      {isBlank(to) && <BlankValue value={to} />}
    </div>
  );
}

function LongChange({ format, from, to, source }: DocumentChangeProps): VNode {
  const comparison = useMemo(() => compareDocuments(format, from, to), [format, from, to]);
  const stored = source ?? { from, to };
  const isOwnSource = format === 'text' && !source && (!comparison.rows || hasChange(comparison.rows));
  return (
    <WithSource class="doc doc-change" source={!isOwnSource && <SourceChange {...stored} />}>
      <ReadableChange from={from} to={to} comparison={comparison} stored={stored} />
    </WithSource>
  );
}

function ReadableChange({
  from,
  to,
  comparison,
  stored,
}: Values & { comparison: Comparison; stored: Values }): VNode {
  const { rows, formats } = comparison;
  if (!rows) {
    return (
      <BothValues
        isReplaced
        before={<ReadableValue format={formats[0]} value={from} />}
        after={<ReadableValue format={formats[1]} value={to} />}
      />
    );
  }
  const notice = noticeOf({ from, to }, formats);
  const isText = formats.every((format) => format === 'text');
  return (
    <>
      {notice && <p class="doc-notice">{notice}</p>}
      {!hasChange(rows) && (
        <p class="doc-notice">{say(areSame(stored) ? 'document.same' : 'document.onlySourceDiffers')}</p>
      )}
      <FoldedRows rows={rows} unit={isText ? 'lines' : 'parts'} />
    </>
  );
}

function SourceChange({ from, to }: Values): VNode {
  const rows = useMemo(() => compareSources(from, to), [from, to]);
  if (!rows || !hasChange(rows)) {
    return (
      <BothValues
        isReplaced={!rows}
        before={<SourceValue value={from} />}
        after={<SourceValue value={to} />}
      />
    );
  }
  return (
    <div class="doc-source">
      <FoldedRows rows={rows} unit="lines" />
    </div>
  );
}

function BothValues({
  isReplaced,
  before,
  after,
}: {
  isReplaced: boolean;
  before: VNode;
  after: VNode;
}): VNode {
  return (
    <>
      {isReplaced && <p class="doc-notice">{say('document.replaced')}</p>}
      <div class="doc-side doc-removed" role="group" aria-label={say('document.before')}>
        <p class="doc-caption">{say('document.before')}</p>
        {before}
      </div>
      <div class="doc-side doc-added" role="group" aria-label={say('document.after')}>
        <p class="doc-caption">{say('document.after')}</p>
        {after}
      </div>
    </>
  );
}

function noticeOf({ from, to }: Values, [fromFormat, toFormat]: Comparison['formats']): string | undefined {
  if (from === null && to !== null) return say('document.hadNoValue');
  if (to === null && from !== null) return say('document.hasNoValue');
  if (isBlank(from) || isBlank(to) || fromFormat === toFormat) return undefined;
  return say('document.converted', {
    from: say(`document.type.${fromFormat}`),
    to: say(`document.type.${toFormat}`),
  });
}

function hasChange(rows: Row[]): boolean {
  return rows.some(({ change }) => change !== 'kept');
}

function areSame({ from, to }: Values): boolean {
  return typeof from === typeof to && sourceText(from) === sourceText(to);
}
