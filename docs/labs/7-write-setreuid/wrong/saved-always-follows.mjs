export default function setreuid(call, realArgument, effectiveArgument) {
  const old = call.credentials.uid;
  const real = realArgument === -1 ? old.real : call.toKernelId('uid', realArgument);
  const effective = effectiveArgument === -1 ? old.effective : call.toKernelId('uid', effectiveArgument);
  if (real === undefined || effective === undefined) return call.fail('EINVAL', 'That UID is not mapped.');

  if (!call.capable('CAP_SETUID')) {
    if (![old.real, old.effective].includes(real)) return call.fail('EPERM', 'Not your real or effective UID.');
    if (![old.real, old.effective, old.saved].includes(effective)) return call.fail('EPERM', 'Not one of your UIDs.');
  }

  const savedFollows = realArgument !== -1 || effectiveArgument !== -1;
  return call.setIds('uid', { real, effective, saved: savedFollows ? effective : old.saved, fs: effective });
}
