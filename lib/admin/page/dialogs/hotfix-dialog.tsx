import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { HotfixOutcome, LiveText, Subject } from '../../api/shapes.js';
import { type ApiError, get, recordPath, send } from '../api.js';
import { Opens } from '../components/parts.js';
import { Await } from '../components/states.js';
import { say } from '../say.js';
import { fieldLabel, mention, quoted } from '../words.js';
import { Dialog, NoteField, noteOf } from './dialog.js';
import { ObstacleNotices, useClearance } from './obstacles.js';
import { usePlan } from './use-plan.js';

interface Field {
  record: Subject;
  property: string;
}

/** A longer text gets a box of several lines. */
const ONE_LINE = 60;

/** The button beside a field's name. */
export function FixOnLive({ record, property }: Field): VNode {
  const label = say('hotfix.label', { field: fieldLabel(record.type, property), record: mention(record) });
  const dialog = <HotfixDialog record={record} property={property} />;
  return (
    <Opens class="field-action" aria-label={label} title={label} dialog={dialog}>
      {say('hotfix.verb')}
    </Opens>
  );
}

/** It starts from the value that live has now, which may be newer than the view behind it. */
function HotfixDialog({ record, property }: Field): VNode {
  const path = recordPath('record/hotfix', record, { property });
  const live = usePlan('live', () => get<LiveText>(path));
  const stored = live.value?.value ?? '';
  // If live's text changes meanwhile, the editor starts again from that, and so cannot overwrite it unseen.
  const [edit, setEdit] = useState<{ of: string; text: string }>();
  // A browser's field has only \n.
  const start = stored.replace(/\r\n?/g, '\n');
  const text = edit?.of === stored ? edit.text : start;
  const holes = { field: fieldLabel(record.type, property), name: quoted(record) };
  // Whether a fix needs approval shows only when it is tried.
  const [isRefused, setRefused] = useState(false);
  const changes = [{ ...record, properties: [property], authors: [] }];
  const unapproved = { changes, hasMore: false, canOverride: live.value?.canOverride ?? false };
  const clearance = useClearance(isRefused ? { unapproved } : {});

  const confirm = async (form: FormData): Promise<string> => {
    const value = stored.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text;
    const { keptInDraft } = await send<HotfixOutcome>(
      path,
      { value, override: clearance.reasonOf(form), message: noteOf(form) ?? say('hotfix.note', holes) },
      live.value!.etag,
    ).catch((error: ApiError) => {
      if (error.code === 'NOT_APPROVED') setRefused(true);
      return live.askAgain(error, say('hotfix.renewed'));
    });
    return say(keptInDraft.length > 0 ? 'hotfix.done.kept' : 'hotfix.done', holes);
  };
  const input = {
    dir: 'auto' as const,
    value: text,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      setEdit({ of: stored, text: currentTarget.value }),
  };
  const isShort = start.length <= ONE_LINE && !start.includes('\n');
  return (
    <Dialog
      title={say('hotfix.title', holes)}
      verb={say('hotfix.verb')}
      isDangerous={clearance.isOverridden}
      isReady={text !== start && clearance.isClear}
      tellsOfApproval
      error={live.error}
      confirm={confirm}
    >
      <p>{say('hotfix.effect')}</p>
      <ObstacleNotices clearance={clearance} hint={say('unapproved.hotfix')} />
      {!live.error && (
        <Await loaded={live}>
          {() => (
            <label class="field">
              <span>{say('hotfix.value', holes)}</span>
              {isShort ? <input autocomplete="off" {...input} /> : <textarea rows={8} {...input} />}
            </label>
          )}
        </Await>
      )}
      <NoteField />
    </Dialog>
  );
}
