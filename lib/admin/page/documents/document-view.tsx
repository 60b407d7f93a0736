import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { DocumentFormat } from './format.js';
import { formatToRead, isBlank } from './reading/read-document.js';
import { ReadableValue, SourceValue } from './showing/one-value.js';
import { SourceToggle } from './showing/source-toggle.js';

export interface DocumentViewProps {
  format: DocumentFormat;
  value: unknown;
  /** The stored value, if `value` was made from it. */
  source?: unknown;
}

/** One value as readable text. */
export function DocumentView({ format, value, source = value }: DocumentViewProps): VNode {
  const [showsSource, setShowsSource] = useState(false);
  const ownFormat = useMemo(() => formatToRead(format, value), [format, value]);
  const hasSource = !isBlank(source) && (ownFormat !== 'text' || source !== value);
  return (
    <div class="doc">
      {hasSource && <SourceToggle showsSource={showsSource} onToggle={() => setShowsSource(!showsSource)} />}
      {hasSource && showsSource ? (
        <SourceValue value={source} />
      ) : (
        <ReadableValue format={ownFormat} value={value} />
      )}
    </div>
  );
}
