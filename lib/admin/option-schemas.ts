import * as z from 'zod';
import { callback, flag, isFunction, objectOf, oneOf } from '../errors/check-input.js';
import { FORMAT_NAMES, OPTIONAL_ACTIONS } from './admin.options.js';
import { ENGLISH, type Phrase, type WordKey } from './page-words.js';

const anArray = (expected: string): z.ZodType => z.array(z.unknown(), expected);

/** The names in these options are checked later, against the entities. */
function tableOf(entry: z.ZodType, expected: string): z.ZodType {
  return z.custom((table) => z.record(z.string(), entry).safeParse(table).success, expected);
}

const PLURAL = z.object({ other: z.string() }).catchall(z.string());
const PHRASE = z.custom<Phrase>(
  (phrase) => typeof phrase === 'string' || PLURAL.safeParse(phrase).success,
  "a text, or its plural forms such as { one: '…', other: '…' }",
);

const WORDS = z
  .record(z.string(), PHRASE, "an object, such as { 'action.publish': 'Go live' }")
  .superRefine((words, { issues }) => {
    for (const [key, input] of Object.entries(words)) {
      const message = faultOf(key, input);
      if (message) issues.push({ code: 'custom', path: [key], message, input });
    }
  });

function faultOf(key: string, phrase: Phrase): string | undefined {
  if (!Object.hasOwn(ENGLISH, key))
    return 'left out, as the page has no such key (GET <path>/api/words lists them)';
  const known = holesOf(ENGLISH[key as WordKey]);
  if (holesOf(phrase).every((hole) => known.includes(hole))) return undefined;
  return `a text with no ${known.length > 0 ? `other names in braces than ${known.join(', ')}` : 'names in braces'}`;
}

function holesOf(phrase: Phrase): string[] {
  const forms = typeof phrase === 'string' ? [phrase] : Object.values(phrase);
  return [...new Set(forms.join(' ').match(/\{\w+\}/g))];
}

function isLanguage(tag: unknown): boolean {
  try {
    return typeof tag === 'string' && Intl.getCanonicalLocales(tag).length === 1;
  } catch {
    return false;
  }
}

const BEARER = z.union(
  [flag, objectOf({ storageKey: z.string('a name').min(1) })],
  "true, false or an object such as { storageKey: 'token' }",
);

const WIRING = {
  path: z
    .string("a plain path, such as 'admin/history'")
    .regex(/^[\w\-.~/]*$/)
    .optional(),
  guards: anArray('an array of guards').optional(),
  imports: anArray('an array of modules').optional(),
};

export const SETTINGS = objectOf({
  authorize: z.custom(
    isFunction,
    'a function that says who may do what (authorize: () => true leaves that to your guards)',
  ),
  actions: z
    .array(oneOf(OPTIONAL_ACTIONS), `an array with some of: ${OPTIONAL_ACTIONS.join(', ')}`)
    .optional(),
  readOnly: flag.optional(),
  previewUrl: callback.optional(),
  types: anArray('an array of entities').optional(),
  editUrl: callback.optional(),
  labels: tableOf(z.string().regex(/\S/), "an object of texts, such as { 'Block.body': 'Text' }").optional(),
  formats: tableOf(
    callback.or(z.enum(FORMAT_NAMES)),
    `an object whose values are functions, or one of: ${FORMAT_NAMES.join(', ')}`,
  ).optional(),
  thumbnails: tableOf(callback, 'an object of functions, such as { Image: (image) => image.url }').optional(),
  language: z.custom(isLanguage, "a language tag, such as 'de' or 'pt-BR'").optional(),
  words: WORDS.optional(),
  bearer: BEARER.optional(),
});

export const OPTIONS = objectOf({ ...SETTINGS.shape, ...WIRING });

export const ASYNC_OPTIONS = objectOf({
  useFactory: callback,
  inject: anArray('an array of providers').optional(),
  ...WIRING,
});
