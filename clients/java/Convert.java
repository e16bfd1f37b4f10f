import java.io.IOException;
import org.eclipse.rdf4j.query.resultio.QueryResultIO;
import org.eclipse.rdf4j.query.resultio.TupleQueryResultParser;
import org.eclipse.rdf4j.rio.RDFParser;
import org.eclipse.rdf4j.rio.RDFWriter;
import org.eclipse.rdf4j.rio.Rio;
import org.eclipse.rdf4j.rio.helpers.BasicParserSettings;

/** Converts standard input to standard output with RDF4J: {@code Convert rdf|results FROM TO}, by media types. */
public final class Convert {
    private Convert() {}

    public static void main(String[] arguments) throws IOException {
        String from = arguments[1];
        String to = arguments[2];
        if (arguments[0].equals("rdf")) {
            RDFWriter writer = Rio.createWriter(Rio.getWriterFormatForMIMEType(to).orElseThrow(), System.out);
            RDFParser parser = Rio.createParser(Rio.getParserFormatForMIMEType(from).orElseThrow());
            parser.set(BasicParserSettings.PRESERVE_BNODE_IDS, true).setRDFHandler(writer).parse(System.in, "");
        } else {
            TupleQueryResultParser parser =
                    QueryResultIO.createTupleParser(QueryResultIO.getParserFormatForMIMEType(from).orElseThrow());
            parser.setQueryResultHandler(
                    QueryResultIO.createTupleWriter(QueryResultIO.getWriterFormatForMIMEType(to).orElseThrow(), System.out));
            parser.parseQueryResult(System.in);
        }
        System.out.flush();
    }
}
