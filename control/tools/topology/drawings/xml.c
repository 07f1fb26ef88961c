#include "control/tools/topology/drawings/xml.h"

#include "control/tools/topology/foreign.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <expat.h>
#include <malloc.h>
#include <string.h>

/* Of one element's text; an HTML label is mostly tags. */
#define TEXT_SIZE 32768
/* expat keeps every distinct name, and all of a tag at once. */
#define MAX_EXPAT_BYTES ((size_t)128 << 20)
#define CHUNK_BYTES ((size_t)8 << 20)

#if XML_MAJOR_VERSION == 2 && XML_MINOR_VERSION < 9
#define XML_GetCurrentLineNumber64 XML_GetCurrentLineNumber
#endif

struct parser {
    XML_Parser xml;
    struct draft *draft;
    const struct xml_handlers *handlers;
    void *context;
    bool failed;
    unsigned blank_lines; /* before what expat is given */
    unsigned depth;
    char text[TEXT_SIZE];
    size_t text_length;
};

static _Thread_local size_t expat_bytes;

static void *expat_realloc(void *block, size_t size)
{
    size_t others = expat_bytes - malloc_usable_size(block);
    void *moved = size <= MAX_EXPAT_BYTES && others + size <= MAX_EXPAT_BYTES
                      ? realloc(block, size ? size : 1)
                      : NULL;
    if (moved)
        expat_bytes = others + malloc_usable_size(moved);
    return moved;
}

static void *expat_malloc(size_t size)
{
    return expat_realloc(NULL, size);
}

static void expat_free(void *block)
{
    expat_bytes -= malloc_usable_size(block);
    free(block);
}

static const char *without_prefix(const char *element)
{
    const char *colon = strchr(element, ':');
    return colon ? colon + 1 : element;
}

const char *xml_attribute(const char **attributes, const char *name, const char *otherwise)
{
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    return otherwise;
}

static char *take_text(struct parser *parser)
{
    parser->text[parser->text_length] = '\0';
    parser->text_length = 0;
    return text_trim(parser->text);
}

/* expat may call again after it was told to stop. */
static bool resume(struct parser *parser)
{
    if (!parser->failed)
        parser->draft->line =
            parser->blank_lines + (unsigned)XML_GetCurrentLineNumber64(parser->xml);
    return !parser->failed;
}

static void stop(struct parser *parser)
{
    parser->failed = true;
    XML_StopParser(parser->xml, XML_FALSE);
}

static bool open_element(struct parser *parser, const char *element, const char **attributes)
{
    if (++parser->depth > TOPOLOGY_MAX_DEPTH)
        return draft_fail(parser->draft, "elements are nested deeper than the limit of %d",
                          TOPOLOGY_MAX_DEPTH);
    if (parser->depth == 1 && strcmp(element, parser->handlers->root) != 0)
        return foreign_refuse_xml(parser->draft, element);
    return parser->handlers->open(parser->context, element, attributes, take_text(parser));
}

static void on_start(void *context, const char *element, const char **attributes)
{
    if (resume(context) && !open_element(context, without_prefix(element), attributes))
        stop(context);
}

static void on_end(void *context, const char *element)
{
    struct parser *parser = context;
    parser->depth--;
    if (resume(parser) &&
        !parser->handlers->close(parser->context, without_prefix(element), take_text(parser)))
        stop(parser);
}

static void on_text(void *context, const char *text, int length)
{
    struct parser *parser = context;
    size_t room = sizeof(parser->text) - 1 - parser->text_length;
    size_t kept = (size_t)length < room ? (size_t)length : room;
    memcpy(parser->text + parser->text_length, text, kept);
    parser->text_length += kept;
}

/* Entities can expand without bound, and no GraphML needs them. */
static void on_doctype(void *context, const char *name, const char *system_id,
                       const char *public_id, int has_declarations)
{
    (void)system_id, (void)public_id;
    struct parser *parser = context;
    bool is_foreign = strcmp(name, "svg") == 0;
    if ((is_foreign || has_declarations) && resume(parser)) {
        if (is_foreign)
            foreign_refuse_xml(parser->draft, name);
        else
            draft_format_error(parser->draft, "a DOCTYPE that declares entities is not accepted");
        stop(parser);
    }
}

static bool parse(struct parser *parser, const char *text, size_t length)
{
    static const XML_Memory_Handling_Suite memory = {expat_malloc, expat_realloc, expat_free};
    /* The input is UTF-8 by now, whatever it declares. */
    XML_Parser xml = parser->xml = XML_ParserCreate_MM("UTF-8", &memory, NULL);
    if (!xml)
        return draft_fail(parser->draft, "there is no memory to read it");
    XML_SetUserData(xml, parser);
    XML_SetElementHandler(xml, on_start, on_end);
    XML_SetCharacterDataHandler(xml, on_text);
    XML_SetStartDoctypeDeclHandler(xml, on_doctype);

    bool read = true;
    for (size_t done = 0, size; read && done < length; done += size) {
        size = length - done < CHUNK_BYTES ? length - done : CHUNK_BYTES;
        read = XML_Parse(xml, text + done, (int)size, done + size == length) == XML_STATUS_OK;
    }
    if (!read && resume(parser)) {
        if (XML_GetErrorCode(xml) == XML_ERROR_NO_MEMORY)
            draft_format_error(parser->draft, "its tags take more memory than the limit of %zu MiB",
                               MAX_EXPAT_BYTES >> 20);
        else
            draft_format_error(parser->draft, "the XML is broken: %s",
                               XML_ErrorString(XML_GetErrorCode(xml)));
    }
    XML_ParserFree(xml);
    return read;
}

bool xml_read(struct draft *draft, const struct input *input, const struct xml_handlers *handlers,
              void *context)
{
    struct parser parser = {.draft = draft, .handlers = handlers, .context = context};
    /* XML allows nothing before its declaration, not even a blank line. */
    size_t start = strspn(input->bytes, " \t\n");
    for (size_t i = 0; i < start; i++)
        parser.blank_lines += input->bytes[i] == '\n';
    if (strncasecmp(input->bytes + start, "<!doctype html", strlen("<!doctype html")) == 0)
        return foreign_refuse_xml(draft, "html");
    return parse(&parser, input->bytes + start, input->length - start);
}
