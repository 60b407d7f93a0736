import type { ComponentChildren, JSX, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Author, Change, Status, Subject } from '../../api/shapes.js';
import type { WordKey } from '../../page-words.js';
import { recordHref } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';
import { fullTime, lowerCase, nameOf, titleOf, typeLabel } from '../words.js';

type BadgeKind = { [Key in WordKey]: Key extends `badge.${infer Kind}` ? Kind : never }[WordKey];

/** The word says it all. The colour, which goes by the kind, only helps. */
export function Badge({ kind, children }: { kind: BadgeKind; children?: string }): VNode {
  return <span class={`badge ${kind}`}>{children ?? say(`badge.${kind}`)}</span>;
}

/** A record that has expired or was taken down is a draft too, but no new one. */
export function StateBadge({ status: { state, unpublishedAt } }: { status: Status }): VNode {
  return <Badge kind={state === 'draft' && unpublishedAt ? 'unpublished' : state} />;
}

export function ActionBadge({ action }: { action: Change['action'] }): VNode {
  return <Badge kind={lowerCase(action)} />;
}

/** A button that shows a dialog. */
export function Opens({ dialog, ...props }: { dialog: VNode } & JSX.IntrinsicElements['button']): VNode {
  const { open } = useShell();
  return <button type="button" onClick={() => open(dialog)} {...props} />;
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

/** Such as: Published by Editor A · 1 May 2030, 09:00. */
export function Done(props: { what: 'published' | 'deleted'; author: Author; at: string }): VNode {
  const { what, author, at } = props;
  const holes = { author: <bdi>{nameOf(author)}</bdi>, time: <Time at={at} /> };
  return <>{sayWith(author ? `record.${what}By` : `record.${what}`, holes)}</>;
}

/** The title stands beside it, so the picture needs no text of its own. */
export function Thumbnail({ url, alt = '' }: { url: string | undefined; alt?: string }): VNode | null {
  return url ? <img class="thumbnail" src={url} alt={alt} loading="lazy" /> : null;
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
      {subject.title?.trim() && <span class="kind">{typeLabel(subject.type)} </span>}
      {to === null ? title : <a href={to}>{title}</a>}
    </span>
  );
}

export function Preview(props: { url: string | null; button?: boolean; children?: string }): VNode | null {
  if (!props.url) return null;
  return (
    <a class={props.button ? 'button' : 'outward'} href={props.url} target="_blank" rel="noopener">
      {props.children ?? say('action.preview')}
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
  thumbnailUrl?: string;
  below?: ComponentChildren;
  children?: ComponentChildren;
}): VNode {
  useEffect(() => void (document.title = say('page.title', { title: props.title })), [props.title]);
  return (
    <div class="heading">
      <div>
        {props.above && <p class="above">{props.above}</p>}
        <div class="title">
          <Thumbnail url={props.thumbnailUrl} />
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
