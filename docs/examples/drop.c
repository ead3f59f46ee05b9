#include <stdio.h>
#include <unistd.h>

// Meant to give up root. The order is wrong, and no result is tested.
int main(void) {
  setuid(1000);
  setgid(1000);
  printf("uid %d, gid %d\n", getuid(), getgid());
}
