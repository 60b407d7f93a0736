import type { VNode } from 'preact';
import { say } from '../../say.js';

export function SourceToggle({
  showsSource,
  onToggle,
}: {
  showsSource: boolean;
  onToggle: () => void;
}): VNode {
  return (
    <button type="button" class="doc-toggle" onClick={onToggle}>
      {say(showsSource ? 'document.showReadable' : 'document.showSource')}
    </button>
  );
}
