import type { VNode } from 'preact';
import type { LogEntry } from '../../api/shapes.js';
import { type Query, withQuery } from '../api.js';
import { apiFilters, contextTerms, isFiltered, LogFilters } from '../components/log-filters.js';
import { ActionBadge, Heading, Named, Opens, Time } from '../components/parts.js';
import { Empty, Rows } from '../components/states.js';
import { UndoDialog } from '../dialogs/undo-dialog.js';
import { usePages } from '../loading.js';
import { href, type Route } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';
import { fieldLabel, nameOf } from '../words.js';

/** Who changed what across the site. Each author, field and context in the list leads to its own changes. */
export function ActivityView({ query }: { query: Route['query'] }): VNode {
  const { session, version } = useShell();
  const pages = usePages<LogEntry>(withQuery('log', apiFilters(query)), version);
  const newest = pages.value?.at(0);
  const empty = isFiltered(query) ? (
    <Empty title={say('list.noMatches')}>{say('activity.noMatches.hint')}</Empty>
  ) : (
    <Empty title={say('activity.none')}>{say('activity.none.hint')}</Empty>
  );
  const narrowed = (filter: Query): string => href(['activity'], { ...query, ...filter });
  return (
    <>
      <Heading above={say('section.site')} title={say('section.activity')}>
        {newest && isFiltered({ ...query, to: undefined }) && !session.readOnly && (
          <Opens
            dialog={
              <UndoDialog
                title={say('undo.filter.title')}
                hint={say('undo.filter.hint')}
                stage="draft"
                // What is written after the list was loaded is not in it, and so is not undone.
                selection={{ ...apiFilters(query), to: newest.createdAt }}
              />
            }
          >
            {say('activity.undo')}
          </Opens>
        )}
      </Heading>
      <LogFilters key={JSON.stringify(query)} query={query} />
      <Rows pages={pages} empty={empty} look="log">
        {(entry, index) => <Row key={index} entry={entry} narrowed={narrowed} />}
      </Rows>
    </>
  );
}

function Row({ entry, narrowed }: { entry: LogEntry; narrowed: (filter: Query) => string }): VNode {
  const { subject, action, properties, target, author, context, createdAt } = entry;
  const fields = action === 'MODIFIED' || action === 'PUBLISHED' || target ? (properties ?? []) : [];
  const terms = contextTerms(context);
  const record = <Named subject={subject} />;
  return (
    <li>
      <div class="row-main">
        {/* A target may not be versioned, and then has no page here. */}
        {target
          ? sayWith(action === 'ADDED' || action === 'PUBLISHED' ? 'activity.added' : 'activity.removed', {
              target: <Named subject={target} to={null} />,
              record,
            })
          : record}
        <p class="quiet">
          {author && (
            <>
              <a href={narrowed({ author: author.id })}>
                <bdi>{nameOf(author)}</bdi>
              </a>
              {' · '}
            </>
          )}
          <Time at={createdAt} />
          {fields.map((property, index) => (
            <span key={property}>
              {index === 0 ? ' · ' : ', '}
              <a href={narrowed({ property })}>{fieldLabel(subject.type, property)}</a>
            </span>
          ))}
        </p>
        {terms.length > 0 && (
          <p class="terms">
            {terms.map((term) => (
              <a key={term} href={narrowed({ context: term })} title={term}>
                {term}
              </a>
            ))}
          </p>
        )}
      </div>
      <span class="state">
        <ActionBadge action={action} />
      </span>
    </li>
  );
}
