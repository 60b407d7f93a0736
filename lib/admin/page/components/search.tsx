import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { say } from '../say.js';

const PAUSE_MS = 200;

/** Puts what is typed into the address once the typing pauses. `/` leads here from anywhere. */
export function Search({ value = '', to }: { value?: string; to: (search?: string) => string }): VNode {
  const input = useRef<HTMLInputElement>(null);
  const [typed, setTyped] = useState<string>();
  const target = typed === undefined ? undefined : to(typed.trim() || undefined);

  useEffect(() => {
    if (target === undefined) return;
    const timer = setTimeout(() => location.replace(target), PAUSE_MS);
    return () => clearTimeout(timer);
  }, [target]);

  // The address changed by other means, such as the Back button.
  useEffect(() => setTyped((last) => (last?.trim() === value ? last : undefined)), [value]);

  useEffect(() => {
    const focus = (event: KeyboardEvent): void => {
      if (event.key !== '/' || (event.target as Element).closest('input, textarea, select, dialog')) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener('keydown', focus);
    return () => removeEventListener('keydown', focus);
  }, []);

  return (
    <input
      ref={input}
      type="search"
      aria-label={say('list.search')}
      aria-keyshortcuts="/"
      placeholder={say('list.search.hint')}
      value={typed ?? value}
      onInput={(event) => setTyped(event.currentTarget.value)}
    />
  );
}
