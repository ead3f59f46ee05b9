/* Checks setgid and not setuid, and leaves open the file that its argument names. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int main(int count, char **words) {
  if (count > 1) open(words[1], O_RDONLY);
  if (setgid(1000) != 0) return 1;
  setuid(1000);
  execl("/bin/true", "true", NULL);
  perror("execl");
  return 1;
}
