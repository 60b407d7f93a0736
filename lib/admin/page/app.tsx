import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Session } from '../api/shapes.js';
import { SignIn } from './components/sign-in.js';
import { Await, Empty } from './components/states.js';
import { useLoaded } from './loading.js';
import { href, type Route, useRoute } from './routes.js';
import { say } from './say.js';
import { SETUP } from './setup.js';
import { ShellContext } from './shell.js';
import { keepToken, ownToken } from './token.js';
import { ActivityView } from './views/activity.js';
import { BatchView } from './views/batch.js';
import { BatchesView } from './views/batches.js';
import { ContentView } from './views/content.js';
import { PendingView } from './views/pending.js';
import { RecordView } from './views/record.js';
import { ReleaseView } from './views/release.js';
import { ReleasesView } from './views/releases.js';
import { ReviewView } from './views/review.js';
import { ReviewsView } from './views/reviews.js';
import { SchedulesView } from './views/schedules.js';
import { setLabels, typeLabel } from './words.js';

const NEWS_MS = 6000;

export function App(): VNode {
  const session = useLoaded<Session>('session');
  if (session.value) {
    setLabels(session.value.labels);
    return <Frame session={session.value} />;
  }
  // A guard that only returns false answers with 403, also to a request that has no token.
  const needsToken = SETUP.bearer && session.error?.code === 'FORBIDDEN';
  return (
    <main class="alone">
      <h1 class="unseen">{say('page.name')}</h1>
      {needsToken ? <SignIn onSignIn={session.retry} /> : <Await loaded={session}>{() => null}</Await>}
    </main>
  );
}

function signOut(): void {
  keepToken(null);
  location.reload();
}

function Frame({ session }: { session: Session }): VNode {
  const route = useRoute();
  const main = useRef<HTMLElement>(null);
  const [{ version, news }, setChange] = useState<{ version: number; news?: string }>({ version: 0 });
  const refresh = (news?: string): void => setChange((last) => ({ version: last.version + 1, news }));
  const [dialog, open] = useState<VNode>();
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
    open(undefined);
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
    <ShellContext.Provider value={{ session, version, refresh, open }}>
      <button class="skip" onClick={() => main.current?.focus()}>
        {say('page.skip')}
      </button>
      <header class="side">
        <div class="brand">
          <svg viewBox="0 0 24 24" aria-hidden="true">
            <path d="M3 12a9 9 0 1 0 3-6.7L3 8m0-5v5h5m4-1v5l3.5 2" />
          </svg>
          {say('page.name')}
          {session.readOnly && <span class="badge">{say('page.readOnly')}</span>}
        </div>
        <nav aria-label={say('section.all')}>
          <p>{say('section.content')}</p>
          {session.types.map((type) =>
            link(
              ['content', type],
              typeLabel(type),
              ['content', 'records'].includes(section) && name === type,
            ),
          )}
          <p>{say('section.site')}</p>
          {link(['pending'], say('section.pending'), section === 'pending')}
          {session.hasReviews && link(['reviews'], say('section.reviews'), section === 'reviews')}
          {link(['activity'], say('section.activity'), section === 'activity')}
          {session.allowed.includes('batch') &&
            link(['batches'], say('section.batches'), section === 'batches')}
          {link(['releases'], say('section.releases'), section === 'releases')}
          {session.hasSchedules && link(['schedules'], say('section.schedules'), section === 'schedules')}
          {ownToken() && <button onClick={signOut}>{say('signIn.signOut')}</button>}
        </nav>
      </header>
      <main ref={main} tabIndex={-1}>
        <View key={subject} route={route} session={session} />
        {dialog}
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
    return <Empty title={say('page.noLists')}>{say('page.noLists.hint')}</Empty>;
  }
  if (section === 'records' && id !== undefined)
    return <RecordView address={{ type: name, id }} tab={tab} query={query} />;
  if (section === 'pending') return <PendingView query={query} />;
  if (section === 'reviews' && session.hasReviews)
    return name ? <ReviewView id={name} /> : <ReviewsView query={query} />;
  if (section === 'activity') return <ActivityView query={query} />;
  if (section === 'batches') return name ? <BatchView id={name} /> : <BatchesView />;
  if (section === 'releases')
    return name ? <ReleaseView number={name} tab={id} query={query} /> : <ReleasesView />;
  if (section === 'schedules' && session.hasSchedules) return <SchedulesView />;
  return (
    <Empty title={say('page.notFound')}>
      <a href="#/">{say('page.notFound.link')}</a>
    </Empty>
  );
}
