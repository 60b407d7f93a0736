import { oneOf } from '../../errors/check-input.js';
import { ref } from '../../index.js';
import { isSwitchedOn, SITE_ACTIONS } from '../admin.options.js';
import { mapPage } from '../api/access.js';
import { listContent, type Listed } from '../api/content-list.js';
import { picturesOf } from '../api/pictures.js';
import { DeletedEntry, Entry, Session, paged } from '../api/shapes.js';
import { invalid, PAGING, point, RECORD, text } from '../http/inputs.js';
import { operation } from '../http/operation.js';

const LIST = { type: RECORD.type, search: text('part of a title, or an id').optional(), ...PAGING };

export const CONTENT_OPERATIONS = [
  operation({
    name: 'getSession',
    summary: 'The content lists, and what the user may do to the whole site',
    method: 'GET',
    path: 'session',
    result: Session,
    handle: async (_input, { services, access }) => ({
      types: services.vocabulary.types,
      readOnly: services.settings.readOnly ?? false,
      hasSchedules: services.schedules.isEnabled,
      hasReviews: isSwitchedOn('submit', services.settings) || isSwitchedOn('approve', services.settings),
      requiredApprovals: services.batches.requiredApprovals,
      allowed: await access.allowed([...SITE_ACTIONS, 'batch'], null),
      labels: services.settings.labels && Object.fromEntries(services.vocabulary.labels),
    }),
  }),

  operation({
    name: 'listContent',
    summary: 'The records of an entity with their status, or as they are at a point',
    method: 'GET',
    path: 'content/:type',
    parameters: {
      ...LIST,
      state: oneOf(['draft', 'modified', 'published', 'live']).optional(),
      point: point.optional(),
    },
    result: paged(Entry),
    async handle({ type, search, state, point = 'draft', ...paging }, { services, access, present }) {
      if (state && point !== 'draft')
        throw invalid('state', 'applies to the draft. Leave out state or point.');
      // To be found by a title that is hidden would tell what it says.
      const isListed = async (record: Listed): Promise<boolean> =>
        (await access.sees(record)) &&
        (!record.isFoundByTitle || (await present.subject(record, point)).title !== null);
      const found = await access.page(
        paging,
        (page) => listContent(type, { ...page, search, state, point }, services),
        isListed,
      );
      const statuses =
        point === 'draft'
          ? await services.publishing.statuses(found.items.map(({ type, id }) => ref(type, id)))
          : null;
      const pictures = await picturesOf(found.items, point, services);
      return mapPage(found, async (record, index) => ({
        ...(await present.subject(record, point)),
        status: statuses && statuses[index],
        previewUrl: present.previewUrl(record, point),
        thumbnailUrl: pictures[index],
      }));
    },
  }),

  operation({
    name: 'listDeleted',
    summary: 'The deleted records of an entity, last deleted first',
    method: 'GET',
    path: 'content/:type/deleted',
    parameters: LIST,
    result: paged(DeletedEntry),
    async handle({ type, search = '', ...paging }, { services, access, present }) {
      const { metadata, subtypes } = services.addresses.table(type);
      const kinds = !metadata && subtypes.includes(type) ? [type] : services.model.subclassNames(type);
      const found = await access.page(
        paging,
        (page) => services.history.deleted(type, page),
        async (record) => (kinds?.includes(record.type) ?? true) && present.isFound(record, search),
      );
      return mapPage(found, async (record) => ({
        ...record,
        ...(await present.subject(record)),
      }));
    },
  }),
];
