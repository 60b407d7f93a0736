import { checkKeys, isOptions } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import {
  type AdminWiring,
  FORMAT_NAMES,
  OPTIONAL_ACTIONS,
  type OptionalAction,
  type SnapshotsAdminSettings,
} from './admin.options.js';
import { ENGLISH, type Phrase, type WordKey } from './page-words.js';

export const WIRING_KEYS = ['path', 'guards', 'imports'];

const SETTING_KEYS: (keyof SnapshotsAdminSettings)[] = [
  'authorize',
  'actions',
  'readOnly',
  'previewUrl',
  'types',
  'editUrl',
  'labels',
  'formats',
  'thumbnails',
  'language',
  'words',
  'bearer',
];

function expect(name: string, isValid: boolean, expected: string): void {
  if (isValid) return;
  throw new SnapshotsError(
    'INVALID_OPTIONS',
    `The option ${name} of SnapshotsAdminModule must be ${expected}.`,
  );
}

export function checkSettings<Request>(
  subject: string,
  settings: SnapshotsAdminSettings<Request>,
  more: string[] = [],
): SnapshotsAdminSettings<Request> {
  checkKeys(subject, settings, [...SETTING_KEYS, ...more]);
  const { authorize, actions = [], readOnly = false, previewUrl, types = [] } = settings;
  expect(
    'authorize',
    typeof authorize === 'function',
    'a function that says who may do what. To leave that to your guards, pass authorize: () => true',
  );
  expect(
    'actions',
    Array.isArray(actions) && actions.every((action: OptionalAction) => OPTIONAL_ACTIONS.includes(action)),
    `an array with some of: ${OPTIONAL_ACTIONS.join(', ')}`,
  );
  expect('readOnly', typeof readOnly === 'boolean', 'true or false');
  expect('previewUrl', previewUrl === undefined || typeof previewUrl === 'function', 'a function');
  expect('types', Array.isArray(types), 'an array of entities');
  checkDisplay(settings);
  checkWords(settings);

  const { bearer = false } = settings;
  if (isOptions(bearer)) checkKeys('The option bearer of SnapshotsAdminModule', bearer, ['storageKey']);
  expect(
    'bearer',
    typeof bearer === 'boolean' || (typeof bearer?.storageKey === 'string' && bearer.storageKey !== ''),
    "true, false or an object such as { storageKey: 'token' }",
  );
  return settings;
}

function isTableOf(table: unknown, isValid: (entry: unknown) => boolean): boolean {
  return isOptions(table) && Object.values(table).every(isValid);
}

/** The names in these options are checked later, against the entities. */
function checkDisplay<Request>(settings: SnapshotsAdminSettings<Request>): void {
  const { editUrl, labels = {}, formats = {}, thumbnails = {} } = settings;
  const isFunction = (entry: unknown): boolean => typeof entry === 'function';
  expect('editUrl', editUrl === undefined || isFunction(editUrl), 'a function');
  expect(
    'labels',
    isTableOf(labels, (label) => typeof label === 'string' && label.trim() !== ''),
    "an object of texts, such as { 'Block.body': 'Text' }",
  );
  expect(
    'formats',
    isTableOf(formats, (format) => isFunction(format) || FORMAT_NAMES.some((name) => name === format)),
    `an object whose values are functions, or one of: ${FORMAT_NAMES.join(', ')}`,
  );
  expect(
    'thumbnails',
    isTableOf(thumbnails, isFunction),
    'an object of functions, such as { Image: (image) => image.url }',
  );
}

function checkWords<Request>({ language = 'en', words = {} }: SnapshotsAdminSettings<Request>): void {
  expect('language', isLanguage(language), "a language tag, such as 'de' or 'pt-BR'");
  expect('words', isOptions(words), "an object, such as { 'action.publish': 'Go live' }");

  for (const [key, phrase] of Object.entries(words) as [WordKey, Phrase][]) {
    const name = `words["${key}"]`;
    expect(
      name,
      Object.hasOwn(ENGLISH, key),
      'left out, as the page has no such key. GET <path>/api/words lists them',
    );
    const isText = (form: unknown): boolean => typeof form === 'string';
    expect(
      name,
      typeof phrase === 'string' || (isTableOf(phrase, isText) && isText(phrase.other)),
      "a text, or its plural forms such as { one: '…', other: '…' }",
    );
    const known = holesOf(ENGLISH[key]);
    expect(
      name,
      holesOf(phrase).every((hole) => known.includes(hole)),
      known.length > 0
        ? `a text with no other names in braces than ${known.join(', ')}`
        : 'a text with no names in braces',
    );
  }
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

export function checkWiring({
  path = 'history',
  guards = [],
  imports = [],
}: AdminWiring): Required<AdminWiring> {
  expect(
    'path',
    typeof path === 'string' && /^[\w\-.~/]*$/.test(path),
    "a plain path, such as 'admin/history'",
  );
  expect('guards', Array.isArray(guards), 'an array of guards');
  return { path: path.split('/').filter(Boolean).join('/'), guards, imports };
}
