import type { VNode } from 'preact';
import type { NextNumbers, Outcome, Plan, Release } from '../../api/shapes.js';
import { send } from '../api.js';
import { Await } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { count } from '../words.js';
import { Dialog } from './dialog.js';
import { changesAnything, PlanSummary } from './plan.js';

export type ReleaseIntent = 'release' | 'remove' | 'draft' | 'live';

export function NewReleaseDialog({ onClose }: { onClose: () => void }): VNode {
  const numbers = useLoaded<NextNumbers>('next-numbers');
  const confirm = async (form: FormData): Promise<string> => {
    const { number } = await send<Release>('releases', Object.fromEntries(form));
    location.assign(href(['releases', number]));
    return `Created release ${number}.`;
  };
  return (
    <Dialog
      title="New release"
      verb="Create release"
      isReady={!!numbers.value}
      confirm={confirm}
      onClose={onClose}
    >
      <p>A release keeps the whole site as it is now, under a number.</p>
      <Await loaded={numbers}>
        {({ major, minor, patch }) => (
          <>
            <label class="field">
              <span>
                Number, such as {patch}, {minor} or {major}
              </span>
              <input name="number" defaultValue={minor} autocomplete="off" required ref={focusOnce} />
            </label>
            <label class="field">
              <span>Description (optional)</span>
              <input name="message" autocomplete="off" />
            </label>
            <label class="field">
              <span>Made from</span>
              <select name="from">
                <option value="live">Live: what visitors see</option>
                <option value="draft">Draft: with every pending change</option>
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
  onClose: () => void;
}

export function ReleaseDialog({ intent, number, onClose }: Props & { intent: ReleaseIntent }): VNode {
  const path = `releases/${encodeURIComponent(number)}`;
  if (intent === 'release') {
    const confirm = (): Promise<string> => send(`${path}/release`).then(() => `Released ${number}.`);
    return (
      <Dialog title={`Release ${number}?`} verb="Release" confirm={confirm} onClose={onClose}>
        <p>It is marked as released, so the application may serve it to visitors. This cannot be undone.</p>
      </Dialog>
    );
  }
  if (intent === 'remove') {
    const confirm = async (): Promise<string> => {
      await send(path, undefined, undefined, 'DELETE');
      location.replace(href(['releases']));
      return `Removed release ${number}.`;
    };
    return (
      <Dialog
        title={`Remove release ${number}?`}
        verb="Remove"
        isDangerous
        confirm={confirm}
        onClose={onClose}
      >
        <p>It can no longer be served, browsed or restored. No content and no history goes with it.</p>
      </Dialog>
    );
  }
  return <RestoreDialog path={path} to={intent} number={number} onClose={onClose} />;
}

function RestoreDialog({ path, to, number, onClose }: Props & { path: string; to: 'draft' | 'live' }): VNode {
  const plan = useLoaded(to, 0, () => send<Plan>(`${path}/plan`, { to }));
  const confirm = async (): Promise<string> => {
    const { changeCount } = await send<Outcome>(`${path}/restore`, { to });
    return `Restored release ${number} to ${to}, with ${count(changeCount, 'change')}.`;
  };
  return (
    <Dialog
      title={`Restore release ${number} to ${to}?`}
      verb={`Restore to ${to}`}
      isDangerous
      isReady={changesAnything(plan)}
      error={plan.error}
      confirm={confirm}
      onClose={onClose}
    >
      <p>
        {to === 'draft'
          ? 'The draft of the whole site becomes as the release shows it. Live stays as it is.'
          : 'Visitors will see the whole site as the release shows it, at once. The draft stays as it is.'}
      </p>
      <PlanSummary plan={plan} />
    </Dialog>
  );
}
