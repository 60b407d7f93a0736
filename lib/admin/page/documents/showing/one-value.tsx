import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { say } from '../../say.js';
import type { DocumentFormat } from '../format.js';
import { unpacked } from '../json.js';
import { isBlank, readDocument } from '../reading/read-document.js';
import { readSource } from '../reading/source.js';
import { Excerpt } from './excerpt.js';

export function BlankValue({ value }: { value: unknown }): VNode {
  return (
    <span class="nothing">{say(value === null || value === undefined ? 'value.none' : 'value.empty')}</span>
  );
}

export function ReadableValue({ format, value }: { format: DocumentFormat; value: unknown }): VNode {
  const blocks = useMemo(() => readDocument(format, value), [format, value]);
  if (!blocks) {
    return (
      <>
        <p class="doc-notice">{say('document.unreadable')}</p>
        <SourceValue value={value} />
      </>
    );
  }
  if (blocks.every(({ kind, spans }) => kind === 'wrapper' || (kind === 'paragraph' && spans.length === 0))) {
    return <BlankValue value={value} />;
  }
  return <Excerpt blocks={blocks} unit={format === 'text' ? 'lines' : 'parts'} />;
}

export function SourceValue({ value }: { value: unknown }): VNode {
  const blocks = useMemo(() => readSource(unpacked(value)), [value]);
  if (isBlank(value)) return <BlankValue value={value} />;
  return (
    <div class="doc-source">
      <Excerpt blocks={blocks} unit="lines" />
    </div>
  );
}
