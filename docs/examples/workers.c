/* Eight threads take turns at a job that needs 20 MB for a moment, and then wait for more work. With the
 * argument "images", the program also maps memory itself. */
#define _DEFAULT_SOURCE
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { WORKERS = 8, ROWS = 10000, ROW_SIZE = 2000, IMAGE_SIZE = 50 << 20 };

static sem_t finished;
static void *rows[ROWS];
static void *volatile result;

static void load_image(void)
{
    void *pixels = mmap(NULL, IMAGE_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pixels != MAP_FAILED)
        memset(pixels, 1, IMAGE_SIZE);
}

static void *work(void *unused)
{
    for (int i = 0; i < ROWS; i++)
        if ((rows[i] = malloc(ROW_SIZE)))
            memset(rows[i], 1, ROW_SIZE);
    result = malloc(ROW_SIZE);
    for (int i = 0; i < ROWS; i++)
        free(rows[i]);
    sem_post(&finished);
    pause();
    return unused;
}

int main(int count, char **arguments)
{
    sem_init(&finished, 0, 0);
    for (int i = 0; i < WORKERS; i++) {
        pthread_t worker;
        if (pthread_create(&worker, NULL, work, NULL) != 0)
            return 1;
        sem_wait(&finished);
        if (count > 1 && strcmp(arguments[1], "images") == 0)
            load_image();
    }
}
