import type { VNode } from 'preact';
import type { NextNumbers, Outcome, Plan, Release } from '../../api/shapes.js';
import { send, sendForEtag } from '../api.js';
import { Await } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { say } from '../say.js';
import { Dialog } from './dialog.js';
import { changesAnything, LiveEffect, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

export type ReleaseIntent = 'release' | 'remove' | 'draft' | 'live';

export function NewReleaseDialog(): VNode {
  const numbers = useLoaded<NextNumbers>('next-numbers');
  const confirm = async (form: FormData): Promise<string> => {
    const { number } = await send<Release>('releases', Object.fromEntries(form));
    location.assign(href(['releases', number]));
    return say('newRelease.done', { number });
  };
  return (
    <Dialog
      title={say('release.new')}
      verb={say('newRelease.verb')}
      isReady={!!numbers.value}
      confirm={confirm}
    >
      <p>{say('release.hint')}</p>
      <Await loaded={numbers}>
        {({ major, minor, patch }) => (
          <>
            <label class="field">
              <span>{say('newRelease.number', { patch, minor, major })}</span>
              <input name="number" defaultValue={minor} autocomplete="off" required ref={focusOnce} />
            </label>
            <label class="field">
              <span>{say('newRelease.description')}</span>
              <input name="message" autocomplete="off" />
            </label>
            <label class="field">
              <span>{say('newRelease.from')}</span>
              <select name="from">
                <option value="live">{say('newRelease.fromLive')}</option>
                <option value="draft">{say('newRelease.fromDraft')}</option>
              </select>
            </label>
          </>
        )}
      </Await>
    </Dialog>
  );
}

function focusOnce(input: HTMLInputElement | null): void {
  // A ref is set before its element is in the document.
  queueMicrotask(() => input?.focus());
}

interface Props {
  number: string;
}

export function ReleaseDialog({ intent, number }: Props & { intent: ReleaseIntent }): VNode {
  const path = `releases/${encodeURIComponent(number)}`;
  if (intent === 'release') {
    const confirm = (): Promise<string> =>
      send(`${path}/release`).then(() => say('markReleased.done', { number }));
    return (
      <Dialog title={say('markReleased.title', { number })} verb={say('release.release')} confirm={confirm}>
        <p>{say('markReleased.effect')}</p>
      </Dialog>
    );
  }
  if (intent === 'remove') {
    const confirm = async (): Promise<string> => {
      await send(path, undefined, undefined, 'DELETE');
      location.replace(href(['releases']));
      return say('removeRelease.done', { number });
    };
    return (
      <Dialog
        title={say('removeRelease.title', { number })}
        verb={say('action.remove')}
        isDangerous
        confirm={confirm}
      >
        <p>{say('removeRelease.effect')}</p>
      </Dialog>
    );
  }
  return <RestoreDialog path={path} to={intent} number={number} />;
}

function RestoreDialog({ path, to, number }: Props & { path: string; to: 'draft' | 'live' }): VNode {
  const plan = usePlan(to, async () => {
    const { result, etag } = await sendForEtag<Plan>(`${path}/plan`, { to });
    return { ...result, etag };
  });
  const confirm = async (): Promise<string> => {
    const { changeCount } = await send<Outcome>(`${path}/restore`, { to }, plan.value!.etag).catch(
      plan.askAgain,
    );
    return say('restoreRelease.done', { number, count: changeCount });
  };
  return (
    <Dialog
      title={say(`restoreRelease.${to}.title`, { number })}
      verb={say(to === 'draft' ? 'release.toDraft' : 'release.toLive')}
      isDangerous
      isReady={changesAnything(plan)}
      error={plan.error}
      confirm={confirm}
    >
      <p>{say(`restoreRelease.${to}.effect`)}</p>
      {to === 'draft' && <LiveEffect plan={plan} />}
      <PlanSummary plan={plan} />
    </Dialog>
  );
}
