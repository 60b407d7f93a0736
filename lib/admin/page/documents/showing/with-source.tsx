import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { say } from '../../say.js';

/** Readable text, and a button that shows its source instead, if it has one. */
export function WithSource(props: { class: string; source: VNode | false; children: VNode }): VNode {
  const [showsSource, setShowsSource] = useState(false);
  return (
    <div class={props.class}>
      {props.source && (
        <button type="button" class="doc-toggle" onClick={() => setShowsSource(!showsSource)}>
          {say(showsSource ? 'document.showReadable' : 'document.showSource')}
        </button>
      )}
      {(showsSource && props.source) || props.children}
    </div>
  );
}
