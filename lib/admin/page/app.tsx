import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Session } from '../api/shapes.js';
import { Await, Empty } from './components/states.js';
import { useLoaded } from './loading.js';
import { href, type Route, useRoute } from './routes.js';
import { ShellContext } from './shell.js';
import { ActivityView } from './views/activity.js';
import { BatchView } from './views/batch.js';
import { BatchesView } from './views/batches.js';
import { ContentView } from './views/content.js';
import { RecordView } from './views/record.js';
import { ReleaseView } from './views/release.js';
import { ReleasesView } from './views/releases.js';
import { SchedulesView } from './views/schedules.js';
import { label } from './words.js';

const NEWS_MS = 6000;

export function App(): VNode {
  const session = useLoaded<Session>('session');
  if (session.value) return <Frame session={session.value} />;
  return (
    <main class="alone">
      <Await loaded={session}>{() => null}</Await>
    </main>
  );
}

function Frame({ session }: { session: Session }): VNode {
  const route = useRoute();
  const main = useRef<HTMLElement>(null);
  const [{ version, news }, setChange] = useState<{ version: number; news?: string }>({ version: 0 });
  const refresh = (news?: string): void => setChange((last) => ({ version: last.version + 1, news }));
  const [section, name = session.types[0]] = route.path[0] ? route.path : ['content'];

  useEffect(() => {
    // The button that led to the change is about to go, and would take the focus with it.
    if (version > 0) main.current?.focus({ preventScroll: true });
    const timer = setTimeout(() => setChange((last) => ({ version: last.version })), NEWS_MS);
    return () => clearTimeout(timer);
  }, [version]);

  // A new subject starts at the top, as a new document would. A tab or a filter keeps the place.
  const subject = route.path.slice(0, section === 'records' ? 3 : 2).join('/');
  const opened = useRef(subject);
  useEffect(() => {
    if (opened.current === subject) return;
    opened.current = subject;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [subject]);

  // On a phone the sections are one row that scrolls.
  useEffect(() => {
    const current = document.querySelector<HTMLElement>('.side [aria-current]');
    current?.parentElement?.scrollTo({ left: current.offsetLeft - innerWidth / 2 });
  }, [subject]);

  const link = (path: string[], text: string, isCurrent: boolean): VNode => (
    <a key={path.join('/')} href={href(path)} aria-current={isCurrent ? 'page' : undefined}>
      {text}
    </a>
  );
  return (
    <ShellContext.Provider value={{ session, version, refresh }}>
      <button class="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header class="side">
        <div class="brand">
          <svg viewBox="0 0 24 24" aria-hidden="true">
            <path d="M3 12a9 9 0 1 0 3-6.7L3 8m0-5v5h5m4-1v5l3.5 2" />
          </svg>
          History
          {session.readOnly && <span class="badge">Read-only</span>}
        </div>
        <nav aria-label="Sections">
          <p>Content</p>
          {session.types.map((type) =>
            link(['content', type], label(type), ['content', 'records'].includes(section) && name === type),
          )}
          <p>Site</p>
          {link(['activity'], 'Activity', section === 'activity')}
          {session.allowed.includes('batch') && link(['batches'], 'Batches', section === 'batches')}
          {link(['releases'], 'Releases', section === 'releases')}
          {session.hasSchedules && link(['schedules'], 'Schedules', section === 'schedules')}
        </nav>
      </header>
      <main ref={main} tabIndex={-1}>
        <View key={subject} route={route} session={session} />
      </main>
      <div class="news" role="status">
        {news && <p>{news}</p>}
      </div>
    </ShellContext.Provider>
  );
}

function View({ route: { path, query }, session }: { route: Route; session: Session }): VNode {
  const [section, name, id, tab] = path;
  if (section === '' || section === 'content') {
    const type = name || session.types[0];
    if (type) return <ContentView type={type} query={query} />;
    return <Empty title="No content lists">The application lists no versioned entity.</Empty>;
  }
  if (section === 'records' && id !== undefined)
    return <RecordView address={{ type: name, id }} tab={tab} query={query} />;
  if (section === 'activity') return <ActivityView query={query} />;
  if (section === 'batches') return name ? <BatchView id={name} /> : <BatchesView />;
  if (section === 'releases')
    return name ? <ReleaseView number={name} tab={id} query={query} /> : <ReleasesView />;
  if (section === 'schedules' && session.hasSchedules) return <SchedulesView />;
  return (
    <Empty title="There is nothing at this address">
      <a href="#/">Go to the content</a>
    </Empty>
  );
}
