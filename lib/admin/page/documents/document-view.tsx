import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { DocumentFormat } from './format.js';
import { formatToRead, isBlank } from './reading/read-document.js';
import { ReadableValue, SourceValue } from './showing/one-value.js';
import { WithSource } from './showing/with-source.js';

export interface DocumentViewProps {
  format: DocumentFormat;
  value: unknown;
  /** The stored value, if `value` was made from it. */
  source?: unknown;
}

/** One value as readable text. */
export function DocumentView({ format, value, source = value }: DocumentViewProps): VNode {
  const ownFormat = useMemo(() => formatToRead(format, value), [format, value]);
  const hasSource = !isBlank(source) && (ownFormat !== 'text' || source !== value);
  return (
    <WithSource class="doc" source={hasSource && <SourceValue value={source} />}>
      <ReadableValue format={ownFormat} value={value} />
    </WithSource>
  );
}
