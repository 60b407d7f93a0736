import type { Snapshot } from '../../api/shapes.js';
import { say } from '../say.js';
import { fieldLabel, mention, pointInText, readable } from '../words.js';

/** What an entry of the timeline did. Only an event that is not an action of the module's is named by its message. */
export function headlineOf({ effect, event, message, origin }: Snapshot): string {
  const { kind, action, stage, source, properties } = effect;
  if (kind !== 'snapshot') return say(`timeline.${kind}`);
  if (action === null)
    return message || (event ? readable(event.split('.').at(-1)!) : say('timeline.snapshot'));

  const point = source === null ? '' : pointInText(source);
  if (action === 'undo')
    return say(source === null ? 'timeline.undo' : `timeline.undoOf.${stage}`, { point });
  if (action === 'release')
    return say(stage === 'live' ? 'timeline.releaseToLive' : 'timeline.releaseToDraft', { point });
  if (action !== 'rollback' || source === null) return say(`timeline.${action}`);
  if (properties.length === 0 || !origin) return say('timeline.rollbackTo', { point });
  const fields = properties.map((property) => fieldLabel(origin.type, property)).join(', ');
  return say('timeline.rollbackFields', { fields, record: mention(origin), point });
}
