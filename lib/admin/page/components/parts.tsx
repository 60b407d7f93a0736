import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Author, Change, Subject } from '../../api/shapes.js';
import { recordHref } from '../routes.js';
import { ACTION_LABELS, fullTime, label, nameOf, titleOf, valueText } from '../words.js';

/** The word says it all. The colour, which goes by the same word, only helps. */
export function Badge({ kind, children }: { kind: string; children?: string }): VNode {
  return <span class={`badge ${kind}`}>{children ?? label(kind)}</span>;
}

export function ActionBadge({ action }: { action: Change['action'] }): VNode {
  return <Badge kind={action.toLowerCase()}>{ACTION_LABELS[action]}</Badge>;
}

export function Time({ at }: { at: string }): VNode {
  return (
    <time dateTime={at} title={new Date(at).toString()}>
      {fullTime(at)}
    </time>
  );
}

export function Byline({ author, at }: { author: Author; at: string }): VNode {
  return (
    <span class="byline">
      {author && (
        <>
          <bdi>{nameOf(author)}</bdi>
          {' · '}
        </>
      )}
      <Time at={at} />
    </span>
  );
}

/** A record's type and title. It leads to the record, or to `to`; with null, nowhere. */
export function Named({
  subject,
  to = recordHref(subject),
}: {
  subject: Subject;
  to?: string | null;
}): VNode {
  const title = <bdi>{titleOf(subject)}</bdi>;
  return (
    <span class="named">
      {subject.title?.trim() && <span class="kind">{label(subject.type)} </span>}
      {to === null ? title : <a href={to}>{title}</a>}
    </span>
  );
}

export function Shown({ value }: { value: unknown }): VNode {
  if (value === null || value === '')
    return <span class="nothing">{value === null ? 'no value' : 'empty'}</span>;
  return <>{valueText(value)}</>;
}

export function Preview(props: { url: string | null; button?: boolean; children?: string }): VNode | null {
  if (!props.url) return null;
  return (
    <a class={props.button ? 'button' : 'outward'} href={props.url} target="_blank" rel="noopener">
      {props.children ?? 'Preview'}
      <svg viewBox="0 0 24 24" aria-hidden="true">
        <path d="M7 17 17 7M8 7h9v9" />
      </svg>
    </a>
  );
}

export function Heading(props: {
  title: string;
  above?: ComponentChildren;
  badge?: ComponentChildren;
  below?: ComponentChildren;
  children?: ComponentChildren;
}): VNode {
  useEffect(() => void (document.title = `${props.title} · History`), [props.title]);
  return (
    <div class="heading">
      <div>
        {props.above && <p class="above">{props.above}</p>}
        <div class="title">
          <h1 dir="auto">{props.title}</h1>
          {props.badge}
        </div>
        {props.below && <p class="below">{props.below}</p>}
      </div>
      <div class="actions">{props.children}</div>
    </div>
  );
}

export function Tabs(props: {
  name: string;
  look?: 'tabs' | 'filters';
  tabs: [text: string, href: string, isCurrent: boolean][];
}): VNode {
  return (
    <nav class={props.look ?? 'tabs'} aria-label={props.name}>
      {props.tabs.map(([text, href, isCurrent]) => (
        <a key={text} href={href} aria-current={isCurrent ? 'page' : undefined}>
          {text}
        </a>
      ))}
    </nav>
  );
}

export function Card(props: {
  title?: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="card" aria-label={props.title}>
      {props.title && (
        <header>
          <h2>{props.title}</h2>
          {props.aside}
        </header>
      )}
      {props.children}
    </section>
  );
}
