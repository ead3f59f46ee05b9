import type { WhyOptions } from '../report.js';
import type { NamedText } from '../settings.js';
import type { Subject } from '../subject.js';

/** The other files within an input's reach. One that a reader has taken is not read again on its own. */
export interface Companions {
  /** The file at a path that starts in the input's folder: one that was given with it, or else one on disk. */
  named(path: string): NamedText | undefined;
  /** Those of the other given files, and of the other parts of a paste, that pass a test. */
  given(test: (candidate: NamedText) => boolean): NamedText[];
}

/** An input, or one part of a paste with empty lines in place of those before it. */
export interface InputText extends NamedText {
  readonly options: WhyOptions;
  readonly companions: Companions;
  /** The paths that the errors name, for an input that does not say where its volume is. */
  readonly errorPaths?: readonly string[];
  /** Set if the text shows that its docker command is podman under that name. */
  readonly isDockerPodman?: boolean;
  /** Likewise if podman runs its compose file. */
  readonly isComposePodman?: boolean;
}

/** One format of input. */
export interface FormatReader {
  /** What it reads, as the error for an unknown input lists it. Undefined if it only refuses with good advice. */
  readonly title?: string;
  recognises(text: string): boolean;
  /** The processes that the input describes. */
  read(input: InputText): Subject[];
}
