import type { VNode } from 'preact';
import type { NextNumbers, Outcome, Plan, Release } from '../../api/shapes.js';
import { remove, send, sendForEtag } from '../api.js';
import { Input, type Option, Select } from '../components/fields.js';
import { Await } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { say } from '../say.js';
import { Dialog, Question } from './dialog.js';
import { ObstacleNotices, useClearance } from './obstacles.js';
import { changesAnything, LiveEffect, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

export function NewReleaseDialog(): VNode {
  const numbers = useLoaded<NextNumbers>('next-numbers');
  const stages: Option[] = [
    ['live', say('newRelease.fromLive')],
    ['draft', say('newRelease.fromDraft')],
  ];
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
            <Input label={say('newRelease.description')} name="message" autocomplete="off" />
            <Select label={say('newRelease.from')} name="from" options={stages} />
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

export function releasePath(number: string): string {
  return `releases/${encodeURIComponent(number)}`;
}

export function MarkReleasedDialog({ number }: Props): VNode {
  const work = (): Promise<unknown> => send(`${releasePath(number)}/release`);
  return <Question words="markReleased" holes={{ number }} verb={say('release.release')} work={work} />;
}

export function RemoveReleaseDialog({ number }: Props): VNode {
  const work = (): Promise<void> =>
    remove(releasePath(number)).then(() => location.replace(href(['releases'])));
  return (
    <Question words="removeRelease" holes={{ number }} verb={say('action.remove')} isDangerous work={work} />
  );
}

export function RestoreReleaseDialog({ to, number }: Props & { to: 'draft' | 'live' }): VNode {
  const path = releasePath(number);
  const plan = usePlan(to, () => sendForEtag<Plan>(`${path}/plan`, { to }));
  const clearance = useClearance(plan.value);
  const confirm = async (form: FormData): Promise<string> => {
    const body = { to, override: clearance.reasonOf(form) };
    const { changeCount } = await send<Outcome>(`${path}/restore`, body, plan.value!.etag).catch(
      plan.askAgain,
    );
    return say('restoreRelease.done', { number, count: changeCount });
  };
  return (
    <Dialog
      title={say(`restoreRelease.${to}.title`, { number })}
      verb={say(to === 'draft' ? 'release.toDraft' : 'release.toLive')}
      isDangerous
      isReady={changesAnything(plan) && clearance.isClear}
      error={plan.error}
      confirm={confirm}
    >
      <p>{say(`restoreRelease.${to}.effect`)}</p>
      {to === 'draft' && <LiveEffect plan={plan} />}
      <ObstacleNotices clearance={clearance} hint={say('unapproved.release')} />
      <PlanSummary plan={plan} />
    </Dialog>
  );
}
