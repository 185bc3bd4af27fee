export interface BeaconOptions {
  /** The FormShield server. Without it or the key, the console gets a warning and nothing is loaded. */
  url: string | undefined;
  /** The publishable key. */
  projectKey: string | undefined;
  /** `pageload` sends pageviews, `forms` attaches to forms, and `auto`, the default, does both. */
  mode?: 'auto' | 'pageload' | 'forms' | undefined;
  /** Counts each route change as a pageview. Default: true. */
  spa?: boolean | undefined;
  /** Compare the page with a worker. A Content Security Policy has to allow `worker-src blob:`. */
  worker?: boolean | undefined;
  /** The label of each hit. Default: `pageview`. */
  action?: string | undefined;
  /** Default: `form`. */
  formSelector?: string | undefined;
  /** Keeps the first-party cookie `_fs`. */
  session?: boolean | undefined;
  /** For a Content Security Policy that asks for one. */
  nonce?: string | undefined;
}

/** Adds the beacon's script to the page. Later calls, and calls on a server, do nothing. */
export function loadBeacon(options: BeaconOptions): void;

/** The value for `_fs_signals`. It is empty until the script has loaded, which a check does not hold against anyone. */
export function signals(form?: HTMLFormElement): string;
