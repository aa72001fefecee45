/* A Modbus server on libmodbus, as unit 1. Usage: libmodbus_server PORT | SERIAL_DEVICE
 * Input register N holds 100 + N, except the few that are set below. */
#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

enum { SIZE = 4000 };

static int answer(modbus_t *bus, modbus_mapping_t *memory) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    int length = modbus_receive(bus, request);
    return length > 0 ? modbus_reply(bus, request, length, memory) : length;
}

static void serve_tcp(modbus_t *bus, int listener, modbus_mapping_t *memory) {
    fd_set open;
    FD_ZERO(&open);
    FD_SET(listener, &open);
    for (int highest = listener;;) {
        fd_set ready = open;
        select(highest + 1, &ready, NULL, NULL, NULL);
        for (int socket = 0; socket <= highest; socket++) {
            if (!FD_ISSET(socket, &ready)) continue;
            if (socket == listener) {
                int client = modbus_tcp_accept(bus, &listener);
                if (client >= 0) FD_SET(client, &open);
                if (client > highest) highest = client;
            } else if (modbus_set_socket(bus, socket), answer(bus, memory) < 0) {
                close(socket);
                FD_CLR(socket, &open);
            }
        }
    }
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    modbus_mapping_t *memory = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
    for (int address = 0; address < SIZE; address++) memory->tab_input_registers[address] = 100 + address;
    float flow = 120.0f;
    uint32_t bits;
    memcpy(&bits, &flow, sizeof bits);
    MODBUS_SET_INT32_TO_INT16(memory->tab_input_registers, 3000, bits);
    memory->tab_input_registers[3002] = (uint16_t)-50;
    memory->tab_input_registers[3003] = 0x8000;
    memory->tab_input_bits[7] = 1;
    memory->tab_registers[100] = 380;

    int serial = arguments[1][0] == '/';
    modbus_t *bus = serial ? modbus_new_rtu(arguments[1], 19200, 'N', 8, 1) : modbus_new_tcp("127.0.0.1", atoi(arguments[1]));
    modbus_set_slave(bus, 1);
    int listener = serial ? modbus_connect(bus) : modbus_tcp_listen(bus, 4);
    if (listener < 0) return 1;
    puts("ready");
    fflush(stdout);
    if (!serial) serve_tcp(bus, listener, memory);
    while (answer(bus, memory) >= 0 || errno != ECONNRESET) {}
    return 0;
}
