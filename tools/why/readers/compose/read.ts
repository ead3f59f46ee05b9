import type { EngineChoice } from '../../launchers/container/engine.js';
import { containerSubject } from '../../launchers/container/subject.js';
import { Notes } from '../../notes.js';
import type { Setting } from '../../settings.js';
import type { Subject } from '../../subject.js';
import { imageSettings } from '../inspect-image.js';
import type { InputText } from '../reader.js';
import { checkCount, noteStrayAliases } from '../yaml-fields.js';
import type { YamlNode } from '../yaml.js';
import type { ComposeFile } from './compose-file.js';
import { COMPOSE_LANGUAGE } from './language.js';
import { Merged } from './merged.js';
import { Project } from './project.js';
import { ServiceReader } from './service.js';

export function readCompose(own: ComposeFile, input: InputText): Subject[] {
  const project = new Project(own, input);
  const { services } = project;
  checkCount(services);
  const byName = new Map(services.map((service) => [service.key, service]));
  // A service that is being read has no subject yet, which ends a circle of dependencies.
  const subjects = new Map<string, Subject | undefined>();

  function subjectOf(name: string): Subject | undefined {
    const first = byName.get(name);
    if (first && !subjects.has(name)) {
      subjects.set(name, undefined);
      subjects.set(name, readService(first, project, input, subjectOf));
    }
    return subjects.get(name);
  }
  return services.flatMap(({ key }) => subjectOf(key) ?? []);
}

function readService(
  { key: name, file, line }: YamlNode,
  project: Project,
  input: InputText,
  subjectOf: (name: string) => Subject | undefined,
): Subject {
  const notes = new Notes();
  project.note(notes);
  const layers = project.layersOf(name, notes);
  for (const { node } of layers) noteStrayAliases(node, notes);
  const service = new Merged(layers);
  const own = new ServiceReader(service, project, notes).read();
  const settings = [...imageSettings(own, input), ...own];
  const predecessors = predecessorsOf(service, subjectOf, notes);
  const description = { name, file, line, settings, notes, predecessors, language: COMPOSE_LANGUAGE };
  return containerSubject(description, engineOf(settings, service, input));
}

/** The services that it waits for to end, and those before it that are there to mend a volume. */
function predecessorsOf(service: Merged, subjectOf: (name: string) => Subject | undefined, notes: Notes): Subject[] {
  const dependencies = service
    .all('depends_on')
    .flatMap(({ node }) => (node.isMap ? node.entries() : node.oneOrMore()));
  const found = new Set<Subject>();
  for (const dependency of dependencies) {
    const other = subjectOf(dependency.isText ? dependency.text() : dependency.key);
    if (!other) continue;
    const isAwaited = dependency.at('condition').text() === 'service_completed_successfully';
    const mends = other.settings.some(({ words, value }) => words && /\bch(own|mod)\b/.test(value));
    if (mends && !isAwaited)
      notes.assume(
        `${other.name} has done its work in time, though only service_completed_successfully waits for that.`,
      );
    if (isAwaited || mends) found.add(other);
  }
  return [...found];
}

/** Some values are only podman's. */
function engineOf(settings: readonly Setting[], service: Merged, input: InputText): EngineChoice {
  const isRootless = settings.some(({ key, value }) =>
    /^(userns keep-id|group-add keep-groups)/.test(`${key} ${value}`),
  );
  const isPodmans =
    isRootless || input.isComposePodman || service.entries.some(({ key }) => key.startsWith('x-podman'));
  return isPodmans ? { names: ['podman', 'docker'], isRootless } : { names: ['docker', 'podman'] };
}
