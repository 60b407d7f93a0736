/** The details of the cliff path, as they are published. */
export const CLIFF_DETAILS = `The walk begins and ends at the harbour.

The path is marked with yellow posts, and each post has a number.

Dogs are welcome, but keep them on a lead near sheep.

## Before you go

- Wear strong shoes.
- Look at the [tide table](/tides/spring) first.
- Take water, because there is no shop on the way.

## Getting back

A bus leaves the lighthouse twice a day.

The last ferry sails at six.

A taxi must be booked the day before.`;

/** The same in the draft, with a changed word, a changed link, bold text and a new list item. */
export const CLIFF_DETAILS_EDITED = CLIFF_DETAILS.replace('strong shoes', '**waterproof** shoes')
  .replace('/tides/spring', '/tides/autumn')
  .replace('on the way.', 'on the way.\n- Tell someone which path you are taking.');
