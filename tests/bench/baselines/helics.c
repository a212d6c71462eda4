/* helics N PORT: two processes trade a number in each of N steps, with HELICS's default core on
 * loopback. Prints the rate. */
#include <helics/helics.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "clock.h"

static HelicsError error;

static void check(void)
{
    if (error.error_code != 0) {
        fprintf(stderr, "%s\n", error.message);
        exit(1);
    }
}

static double federate(const char *own, const char *other, long steps, const char *port)
{
    char options[128];
    snprintf(options, sizeof options, "--loglevel=error --broker_address=tcp://127.0.0.1 --brokerport=%s", port);
    HelicsFederateInfo info = helicsCreateFederateInfo();
    helicsFederateInfoSetCoreTypeFromString(info, "zmq", &error);
    helicsFederateInfoSetCoreInitString(info, options, &error);
    helicsFederateInfoSetTimeProperty(info, HELICS_PROPERTY_TIME_PERIOD, 1, &error);
    helicsFederateInfoSetIntegerProperty(info, HELICS_PROPERTY_INT_LOG_LEVEL, HELICS_LOG_LEVEL_ERROR, &error);
    helicsFederateInfoSetFlagOption(info, HELICS_FLAG_UNINTERRUPTIBLE, HELICS_TRUE, &error);
    HelicsFederate self = helicsCreateValueFederate(own, info, &error);
    HelicsPublication output = helicsFederateRegisterGlobalPublication(self, own, HELICS_DATA_TYPE_INT, "", &error);
    HelicsInput input = helicsFederateRegisterSubscription(self, other, "", &error);
    helicsFederateEnterExecutingMode(self, &error);
    check();

    int64_t start = now_ns();
    for (long step = 1; step <= steps; step++) {
        helicsPublicationPublishInteger(output, step, &error);
        helicsFederateRequestTime(self, (HelicsTime)step, &error);
        int64_t got = helicsInputGetInteger(input, &error);
        check();
        if (got < step) {
            fprintf(stderr, "%s is out of step\n", own);
            exit(1);
        }
    }
    double rate = (double)steps * 1e9 / (double)(now_ns() - start);
    helicsFederateFinalize(self, &error);
    return rate;
}

int main(int argc, char **argv)
{
    if (argc != 3) return 1;
    error = helicsErrorInitialize();
    if (fork() == 0) {
        federate("controller", "plant", atol(argv[1]), argv[2]);
    } else {
        char options[128];
        snprintf(options, sizeof options, "--federates=2 --loglevel=error --local_interface=tcp://127.0.0.1 --port=%s", argv[2]);
        HelicsBroker broker = helicsCreateBroker("zmq", "", options, &error);
        printf("%f\n", federate("plant", "controller", atol(argv[1]), argv[2]));
        helicsBrokerWaitForDisconnect(broker, 10000, &error);
        wait(NULL);
    }
    helicsCloseLibrary();
    return 0;
}
