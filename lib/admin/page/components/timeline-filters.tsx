import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { Snapshot } from '../../api/shapes.js';
import type { Query } from '../api.js';
import type { Route } from '../routes.js';
import { say } from '../say.js';
import { nameOf } from '../words.js';
import { Select } from './fields.js';

const NO_FILTERS = { author: undefined, since: undefined, until: undefined, published: undefined };

export function hasTimelineFilters(query: Route['query']): boolean {
  return Object.keys(NO_FILTERS).some((name) => query[name]);
}

/** The filters as the API takes them. A day is one in the reader's zone. */
export function timelineFilters({ author, since, until, published }: Route['query']): Query {
  const momentOf = (day: string | undefined, time: string): string | null =>
    new Date(`${day}T${time}`).toJSON();
  return { author, from: momentOf(since, '00:00:00'), to: momentOf(until, '23:59:59.999'), published };
}

interface Props {
  query: Route['query'];
  entries: Snapshot[];
  /** The view's address with another query. */
  addressOf: (query: Query) => string;
}

/** The filters lie in the address, and apply as soon as they change. */
export function TimelineFilters({ query, entries, addressOf }: Props): VNode {
  // A filter hides the other authors' entries, so their names are kept.
  const authors = useRef(new Map<string, string>()).current;
  for (const { author } of entries) {
    // A filter by an agent finds its work for anybody.
    for (const one of [author, author?.onBehalfOf])
      if (one) authors.set(one.id, nameOf({ ...one, onBehalfOf: undefined }));
  }
  if (query.author && !authors.has(query.author)) authors.set(query.author, query.author);
  // Only the first drawing opens it. After that, the reader does.
  const isOpenAtFirst = useRef(hasTimelineFilters(query)).current;

  const set = (name: string, value: string): void =>
    location.replace(addressOf({ ...query, [name]: value || undefined }));
  // While a date is being typed, the address lags behind it. So the address sets only a field that has no focus.
  const day = (name: 'since' | 'until'): VNode => (
    <label class="field">
      <span>{say(`timeline.${name}`)}</span>
      <input
        type="date"
        min="1000-01-01"
        max="9999-12-31"
        ref={(input) => void (input && input !== document.activeElement && (input.value = query[name] ?? ''))}
        onChange={({ currentTarget }) => currentTarget.validity.valid && set(name, currentTarget.value)}
      />
    </label>
  );
  return (
    <details class="timeline-filters" open={isOpenAtFirst}>
      <summary>{say('timeline.filters')}</summary>
      <form>
        <Select
          label={say('timeline.author')}
          options={[['', say('timeline.allAuthors')], ...authors]}
          value={query.author ?? ''}
          onChange={(event) => set('author', event.currentTarget.value)}
        />
        {day('since')}
        {day('until')}
        <label class="check">
          <input
            type="checkbox"
            checked={!!query.published}
            onChange={(event) => set('published', event.currentTarget.checked ? 'true' : '')}
          />
          {say('timeline.publishedOnly')}
        </label>
        {hasTimelineFilters(query) && (
          <a href={addressOf({ ...query, ...NO_FILTERS })}>{say('timeline.clear')}</a>
        )}
      </form>
    </details>
  );
}
