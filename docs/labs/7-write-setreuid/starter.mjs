// The handler of setreuid(2). Each argument is a UID as the caller sees it, or -1.
//
//   call.credentials.uid          { real, effective, saved, fs }, as kernel IDs
//   call.toKernelId('uid', id)    an argument as a kernel ID; undefined if the caller's namespace does not map it
//   call.capable('CAP_SETUID')    whether the caller has privilege
//   call.fail('EPERM', 'why')     a failure to return
//   call.setIds('uid', ids)       sets all four UIDs; return what it returns
export default function setreuid(call, realArgument, effectiveArgument) {
  return call.fail('ENOSYS', `setreuid(${realArgument}, ${effectiveArgument}) is yet to be written.`);
}
