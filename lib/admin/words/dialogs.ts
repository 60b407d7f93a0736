/** The words of the confirmations. */
export const DIALOG_WORDS = {
  'dialog.working': 'Working…',
  'dialog.note': 'Note for the timeline (optional)',
  'dialog.time': 'When, in your time zone',
  'dialog.action': 'Action',
  'dialog.force': 'Publish it anyway',
  'dialog.renewed':
    'The content has changed since you opened this. Nothing was done. Check the new list, then confirm again.',
  'dialog.name': '“{title}”',
  'dialog.nameIn': '“{title}” in {language}',

  'plan.title': 'What will change',
  'plan.total': { other: 'This list has {count} records. Scroll to see them all.' },
  'plan.liveStays': 'The live site stays as it is until you publish.',
  'plan.reachesLive': 'Some of this content has no draft, so the live site can change at once.',
  'plan.ticks.order':
    'The order of a list changes. If you hold back a record whose place changes, the whole list keeps its order.',
  'plan.nothing': 'Nothing would change.',
  'plan.unlisted': {
    one: '{count} more change, not shown here',
    other: '{count} more changes, not shown here',
  },
  'plan.owners': 'Other content that this touches',
  'plan.owners.none': 'None. Nothing else uses what changes.',
  'plan.owners.hidden': {
    one: '{count} record that you may not see',
    other: '{count} records that you may not see',
  },
  'plan.ticks.hint': 'A change with no tick is not published, and neither are its parts.',
  'plan.by': 'by {author}',
  'plan.onlyMine': 'Only my changes',
  'plan.onlyMine.rest': 'Some changes that may not be yours cannot be held back, and would go live too.',
  'plan.conflicts.unlisted': {
    one: '{count} conflict that is not shown here',
    other: '{count} conflicts that are not shown here',
  },

  'publish.title': 'Publish {name}?',
  'publish.effect': 'Visitors will see these changes at once.',
  'publish.done': 'Published {name}.',
  'publish.deletion.title': 'Publish the deletion of {name}?',
  'publish.deletion.done': 'Published the deletion of {name}.',
  'publish.version.title': 'Publish {name} from {point}?',
  'publish.version.effect': 'Later edits stay in the draft.',
  'publish.conflict': 'This takes back what has been published since.',
  'publish.conflict.records': 'This takes back what has been published since: {records}.',
  'publish.conflict.hotfix': 'This overwrites a fix that was made on live. The draft does not have that fix.',
  'publish.many.title': { one: 'Publish {count} record?', other: 'Publish {count} records?' },
  'publish.many.effect':
    'Visitors will see all these changes at once. If one record cannot be published, none is.',
  'publish.many.done': { one: 'Published {count} record.', other: 'Published {count} records.' },

  'unpublish.title': 'Unpublish {name}?',
  'unpublish.effect': 'Visitors will no longer see it. The draft stays as it is.',
  'unpublish.language.effect': 'Visitors will no longer see this language. The draft stays as it is.',
  'unpublish.done': 'Unpublished {name}.',

  'discard.title': 'Discard the changes to {name}?',
  'discard.effect':
    'Your draft will be replaced by the published version. What you discard stays in the history.',
  'discard.language.effect':
    'This language, and what all languages share, will be replaced by the published version.',
  'discard.done': 'Discarded the changes to {name}.',

  'rollback.title': 'Roll back {name} to {point}?',
  'rollback.effect': 'Your draft will be replaced by this version.',
  'rollback.done': 'Rolled back {name}.',

  'restore.title': 'Restore {name}?',
  'restore.effect': 'It comes back to the draft, together with the parts that were deleted with it.',
  'restore.done': 'Restored {name}.',

  'restoreField.title': 'Restore the field {field} of {name}?',
  'restoreField.effect': 'In the draft, only this field gets its value from {point}.',
  'restoreField.verb': 'Restore field',
  'restoreField.done': 'Restored the field {field}.',

  'undo.entry.title': 'Undo “{entry}” of {time}?',
  'undo.batch.title': 'Undo the batch {name}?',
  'undo.filter.title': 'Undo the changes that match these filters?',
  'undo.filter.hint':
    'That covers the whole list, also what you have not scrolled to. Publishes are not undone.',
  'undo.draft.effect': 'These changes are taken back in the draft. All other work is kept.',
  'undo.draft.verb': 'Undo in the draft',
  'undo.draft.done': {
    one: 'Undid {count} change in the draft.',
    other: 'Undid {count} changes in the draft.',
  },
  'undo.live.effect':
    'This changes the live site, at once. What was published since is kept. The draft stays as it is.',
  'undo.live.verb': 'Undo on live',
  'undo.live.done': {
    one: 'Undid {count} change on the live site.',
    other: 'Undid {count} changes on the live site.',
  },
  'undo.conflict': 'These cannot be undone without losing later work:',
  'undo.skip': 'Leave these as they are, and undo the rest',

  'hotfix.link': 'Fix a text on live',
  'hotfix.verb': 'Fix on live',
  'hotfix.label': 'Fix on live: {field} of {record}',
  'hotfix.title': 'Fix {name} on live',
  'hotfix.effect':
    'Visitors will see this text at once, and nothing else is published. The draft gets it too, unless this field has a pending change.',
  'hotfix.value': '{field} on the live site',
  'hotfix.note': 'Fixed the field {field} on live',
  'hotfix.renewed':
    'The content has changed since you opened this. Nothing was done. Check the text, then confirm again.',
  'hotfix.done': 'Fixed the field {field} on the live site and in the draft.',
  'hotfix.done.kept':
    'Fixed the field {field} on the live site. The draft has kept its own text, so check that too.',

  'scheduling.title': 'Schedule {name}',
  'scheduling.ifUnchanged': 'Publish only if nobody changes it before then',
  'scheduling.batch.effect':
    'The batch goes live with the members that it has at that time. If it has a conflict, nothing is published.',
  'scheduling.done': 'Scheduled for {time}.',

  'newBatch.name': 'Name of the batch',
  'newBatch.verb': 'Create batch',
  'newBatch.done': 'Created the batch {name}.',
  'addToBatch.title': 'Add {name} to a batch',
  'addToBatch.many.title': { one: 'Add {count} record to a batch', other: 'Add {count} records to a batch' },
  'addToBatch.effect':
    'The batch keeps the draft as it is now, in all languages. To include later edits, add the record again.',
  'addToBatch.batch': 'Batch',
  'addToBatch.scheduled': '{name} (goes live {time})',
  'addToBatch.new': 'A new batch',
  'addToBatch.verb': 'Add',
  'addToBatch.done': 'Added {name} to {batch}.',
  'addToBatch.many.done': {
    one: 'Added {count} record to {batch}.',
    other: 'Added {count} records to {batch}.',
  },
  'addToBatch.stopped': '{name} was not added, and neither were the records after it. {reason}',
  'addToBatch.changed':
    'It has changed since this list was loaded. Reload the page, review the change, then try again.',
  'useLatest.title': 'Use the latest draft of {name}?',
  'useLatest.effect': 'All edits up to now will go live with this batch.',
  'useLatest.verb': 'Use it',
  'useLatest.done': 'The batch now has the latest draft of {name}.',
  'takeOut.title': 'Take {name} out of this batch?',
  'takeOut.effect': 'Its draft stays as it is.',
  'takeOut.done': 'Took {name} out of the batch.',
  'publishBatch.effect': {
    one: 'Visitors will see {count} member, as it was when it was added.',
    other: 'Visitors will see all {count} members at once, each as it was when it was added.',
  },
  'publishBatch.conflict':
    'This batch has conflicts. It would take back newer changes, or its members have different versions of one record.',
  'publishBatch.done': 'Published the batch {name}.',
  'removeBatch.title': 'Remove {name}?',
  'removeBatch.effect':
    'Its schedules are cancelled, and its preview links stop working. The draft and the live site stay as they are.',
  'removeBatch.done': 'Removed the batch {name}.',

  'link.title': 'Preview link',
  'link.ofRecord': 'The link shows the site with the draft of {name}, and with later edits too.',
  'link.ofBatch': 'The link shows the site as it will be when this batch is published.',
  'link.open': 'Anyone who has the link can open it, with no account.',
  'link.copied': 'Copied. It will not be shown again.',
  'link.copyNow': 'Copy it now. It will not be shown again.',
  'link.address': 'Link',
  'link.lifetime': 'The link works for',
  'link.days': { one: '{count} day', other: '{count} days' },
  'link.list': 'Links that work',
  'link.until': 'Until {time}',
  'link.revoke': 'Revoke',
  'link.create': 'Create and copy',

  'newRelease.number': 'Number, such as {patch}, {minor} or {major}',
  'newRelease.description': 'Description (optional)',
  'newRelease.from': 'Made from',
  'newRelease.fromLive': 'Live: what visitors see',
  'newRelease.fromDraft': 'Draft: with every pending change',
  'newRelease.verb': 'Create release',
  'newRelease.done': 'Created release {number}.',
  'markReleased.title': 'Release {number}?',
  'markReleased.effect':
    'It is marked as released, so the application may show it to visitors. This cannot be undone.',
  'markReleased.done': 'Released {number}.',
  'removeRelease.title': 'Remove release {number}?',
  'removeRelease.effect':
    'It can no longer be shown, browsed or restored. No content and no history is deleted.',
  'removeRelease.done': 'Removed release {number}.',
  'restoreRelease.draft.title': 'Restore release {number} to the draft?',
  'restoreRelease.draft.effect': 'The draft of the whole site will be replaced by this release.',
  'restoreRelease.live.title': 'Restore release {number} to live?',
  'restoreRelease.live.effect':
    'The whole live site will be replaced by this release, at once. The draft stays as it is.',
  'restoreRelease.done': {
    one: 'Restored release {number}, with {count} change.',
    other: 'Restored release {number}, with {count} changes.',
  },
};
