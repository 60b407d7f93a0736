import type { VNode } from 'preact';
import type { Query } from '../api.js';
import { href, type Route } from '../routes.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { localTime, typeLabel } from '../words.js';
import { Input, type Option, Select, valuesOf } from './fields.js';

const NAMES = ['type', 'id', 'author', 'property', 'context', 'from', 'to'];

/** The filters of the Activity view, which lie in its address. */
export function LogFilters({ query }: { query: Route['query'] }): VNode {
  const { types } = useShell().session;
  const apply = (event: SubmitEvent): void => {
    const form = valuesOf(event);
    const typed = (name: string): string | undefined => (form.get(name) as string).trim() || undefined;
    const filters: Query = Object.fromEntries(NAMES.map((name) => [name, typed(name)]));
    for (const name of ['from', 'to']) filters[name] &&= new Date(filters[name]).toISOString();
    location.assign(href(['activity'], filters));
  };
  const typeOptions = [...new Set([...types, ...(query.type ? [query.type] : [])])].map((type): Option => [
    type,
    typeLabel(type),
  ]);
  const input = (name: string, text: string, placeholder?: string): VNode => (
    <Input label={text} name={name} defaultValue={query[name]} placeholder={placeholder} />
  );
  const time = (name: string, text: string): VNode => (
    <label class="field wide">
      <span>{text}</span>
      <input name={name} type="datetime-local" max="9999-12-31T23:59" defaultValue={localTime(query[name])} />
    </label>
  );

  return (
    <form class="log-filters" aria-label={say('activity.filters')} onSubmit={apply}>
      <Select
        label={say('activity.type')}
        aria-label={say('activity.type')}
        name="type"
        options={[['', say('activity.allTypes')], ...typeOptions]}
        initial={query.type}
      />
      {input('id', say('activity.id'))}
      {input('author', say('activity.author'))}
      {input('property', say('activity.field'))}
      {input('context', say('activity.context'), say('activity.context.hint'))}
      {time('from', say('activity.from'))}
      {time('to', say('activity.to'))}
      <div class="actions">
        <button>{say('activity.filter')}</button>
        {isFiltered(query) && (
          <a class="button" href={href(['activity'])}>
            {say('activity.clear')}
          </a>
        )}
      </div>
    </form>
  );
}

export function isFiltered(query: Route['query']): boolean {
  return NAMES.some((name) => query[name]);
}

/** The filters as the API takes them. The form has only minutes, and "To" includes its whole minute. */
export function apiFilters(query: Route['query']): Query {
  const filters: Query = Object.fromEntries(NAMES.map((name) => [name, query[name] || undefined]));
  filters.to = query.to?.replace(/:00\.000Z$/, ':59.999Z');
  if (query.context) filters.context = JSON.stringify(parseContext(query.context));
  return filters;
}

/** A context as the texts that the form takes: one `name=value` for each entry of an object. */
export function contextTerms(context: unknown): string[] {
  if (context === null) return [];
  if (typeof context !== 'object' || Array.isArray(context)) return [JSON.stringify(context)];
  return Object.entries(context).map(([name, value]) => {
    const isPlainText = typeof value === 'string' && parseValue(value) === value && value === value.trim();
    const term = `${name}=${isPlainText ? value : JSON.stringify(value)}`;
    return /^[^=\s"[{][^=]*$/.test(name) ? term : JSON.stringify({ [name]: value as unknown });
  });
}

function parseContext(term: string): unknown {
  const [, name, value] = /^([^="[{][^=]*)=(.*)$/s.exec(term) ?? [];
  return name ? { [name]: parseValue(value) } : parseValue(term);
}

function parseValue(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
